// Package version holds the release that the binaries were built from.
package version

// Version is set by the linker in a release build.
var Version = "0.1.0"
