package netns

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
)

// Host is a network namespace, named by the ID of a process that is in it.
type Host string

// Here returns this process's own namespace. It refuses the machine's.
func Here() (Host, error) {
	if !Inside() {
		return "", errors.New("this would change the machine's own network: call netns.Isolate or netns.Isolated first")
	}
	return Host(strconv.Itoa(os.Getpid())), nil
}

// NewHost returns a host with only loopback. It lasts until ctx ends.
func NewHost(ctx context.Context) (Host, error) {
	// The shell waits for a line that never comes, so it also ends if this process is killed.
	command := Wrap("sh", "-c", "echo && read -r line")
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Stderr = os.Stderr
	if _, err := cmd.StdinPipe(); err != nil {
		return "", err
	}
	ready, err := cmd.StdoutPipe()
	if err != nil {
		return "", err
	}
	if err := cmd.Start(); err != nil {
		return "", err
	}
	_, err = io.ReadFull(ready, make([]byte, 1))
	go func() { _ = cmd.Wait() }()
	if err != nil {
		return "", fmt.Errorf("making a network namespace: %w", err)
	}
	return Host(strconv.Itoa(cmd.Process.Pid)), nil
}

// Command returns a command that runs on the host. Add to its Env rather than replace it.
func (h Host) Command(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "nsenter", append([]string{"--net", "--target", string(h)}, args...)...)
	cmd.Env = environment()
	return cmd
}

// Output runs a command to its end. An error has the last of what it complained of.
func (h Host) Output(ctx context.Context, args ...string) ([]byte, error) {
	cmd := h.Command(ctx, args...)
	var complaints bytes.Buffer
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w: %s", strings.Join(args, " "), err, complaints.Bytes()[max(0, complaints.Len()-1000):])
	}
	return out, err
}

// Script runs shell commands, up to the first that fails.
func (h Host) Script(ctx context.Context, format string, args ...any) error {
	_, err := h.Output(ctx, "sh", "-ec", fmt.Sprintf(format, args...))
	return err
}
