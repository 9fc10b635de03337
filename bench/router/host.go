package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"
)

// host is a network namespace, named by a process that is in it.
type host string

// newHost returns a host with only loopback. It lasts until ctx ends.
func newHost(ctx context.Context) (host, error) {
	// The shell waits for a line that never comes, so it also ends if the benchmark is killed.
	cmd := exec.CommandContext(ctx, "unshare", "--net", "sh", "-c", "ip link set lo up && echo && read -r line")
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
	return host(strconv.Itoa(cmd.Process.Pid)), nil
}

func (h host) command(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "nsenter", append([]string{"--net", "--target", string(h)}, args...)...)
	cmd.Env = append(os.Environ(), "NO_PROXY=*", "no_proxy=*", "SHOAL_ROUTER_TOKEN=benchmark")
	return cmd
}

// output runs a command to its end. An error has the last of what it complained of.
func (h host) output(ctx context.Context, args ...string) ([]byte, error) {
	cmd := h.command(ctx, args...)
	var complaints bytes.Buffer
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w: %s", strings.Join(args, " "), err, complaints.Bytes()[max(0, complaints.Len()-1000):])
	}
	return out, err
}

func (h host) script(ctx context.Context, format string, args ...any) error {
	_, err := h.output(ctx, "sh", "-ec", fmt.Sprintf(format, args...))
	return err
}

// serve starts a server that runs until ctx ends, and returns once it has logged the given words.
func (h host) serve(ctx context.Context, exited func(), ready string, args ...string) error {
	const startTimeout = time.Minute
	log := &watchedLog{words: []byte(ready), seen: make(chan struct{})}
	cmd := h.command(ctx, args...)
	cmd.Stdout, cmd.Stderr = log, log
	ended := make(chan error, 1)
	go func() {
		defer exited()
		ended <- cmd.Run()
	}()
	select {
	case <-log.seen:
		return nil
	case err := <-ended:
		return fmt.Errorf("%s ended: %w: %s", strings.Join(args[:2], " "), err, log.text)
	case <-time.After(startTimeout):
		return fmt.Errorf("%s did not say %q in %s", strings.Join(args[:2], " "), ready, startTimeout)
	}
}

// watchedLog keeps what is written until some words appear in it.
type watchedLog struct {
	words, text []byte
	seen        chan struct{}
}

func (l *watchedLog) Write(data []byte) (int, error) {
	if !bytes.Contains(l.text, l.words) {
		if l.text = append(l.text, data...); bytes.Contains(l.text, l.words) {
			close(l.seen)
		}
	}
	return len(data), nil
}
