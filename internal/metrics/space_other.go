//go:build !linux

package metrics

// space is known only on Linux.
func space(string) (size, free float64, known bool) { return 0, 0, false }
