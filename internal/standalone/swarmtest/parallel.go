package swarmtest

import (
	"flag"
	"runtime"
	"strconv"
)

// RunAtOnce lets so many parallel tests run together, however few processors there are. It is for
// the TestMain of tests that mostly wait on the clock. The flag -parallel still overrules it.
func RunAtOnce(tests int) {
	_ = flag.Set("test.parallel", strconv.Itoa(max(tests, runtime.GOMAXPROCS(0)))) // The flag exists in every test.
}
