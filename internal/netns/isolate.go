// Package netns builds networks of Linux network namespaces for tests and benchmarks. No link leads out of them.
// It needs unshare, nsenter, iproute2 and nftables, and either root or user namespaces.
package netns

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

const (
	// isolatedVariable marks a process in a namespace of its own, and testVariable names the test that it is for.
	isolatedVariable = "SHOAL_ISOLATED"
	testVariable     = "SHOAL_ISOLATED_TEST"
)

// Inside reports whether this process was started by Isolate or Isolated.
func Inside() bool { return os.Getenv(isolatedVariable) != "" }

// Wrap makes a command run in a new namespace with only loopback.
func Wrap(command ...string) []string {
	wrapper := []string{"unshare", "--net"}
	if os.Geteuid() != 0 {
		wrapper = append(wrapper, "--map-root-user")
	}
	wrapper = append(wrapper, "sh", "-c", `PATH=$PATH:/usr/sbin:/sbin ip link set lo up && exec "$@"`, "sh")
	return append(wrapper, command...)
}

func environment() []string {
	return append(os.Environ(), isolatedVariable+"=1", "NO_PROXY=*", "no_proxy=*", "PATH="+os.Getenv("PATH")+":/usr/sbin:/sbin")
}

// Isolate starts the program afresh in a namespace of its own. Call it first. It returns nil only in the new process.
func Isolate() error {
	if Inside() {
		return nil
	}
	command := Wrap(os.Args...)
	path, err := exec.LookPath(command[0])
	if err == nil {
		err = syscall.Exec(path, command, append(os.Environ(), isolatedVariable+"=1"))
	}
	return fmt.Errorf("a network namespace needs Linux, unshare and ip: %w", err)
}

// Isolated runs the test again in a namespace of its own, and reports whether this is that run.
func Isolated(t *testing.T) bool {
	t.Helper()
	if os.Getenv(testVariable) == t.Name() {
		return true
	}
	command := Wrap(os.Args[0], "-test.run=^"+t.Name()+"$", "-test.v", "-test.timeout=5m")
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Env = append(environment(), testVariable+"="+t.Name())
	out, err := cmd.CombinedOutput()
	if err != nil || !strings.Contains(string(out), "--- PASS: "+t.Name()) {
		t.Fatalf("in a network namespace, which takes root or unprivileged user namespaces: %v\n%s", err, out)
	}
	t.Logf("%s", out)
	return false
}
