// Package ffmpeg runs ffmpeg, ffprobe and the VP9 helper as child processes.
package ffmpeg

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// The programs that packaging needs.
const (
	FFmpeg    = "ffmpeg"
	FFprobe   = "ffprobe"
	VP9Helper = "shoal-vp9"
)

// Find returns the path of a program that lies beside this one, or else on the PATH.
func Find(program string) (string, error) {
	if self, err := os.Executable(); err == nil {
		if path, err := exec.LookPath(filepath.Join(filepath.Dir(self), program)); err == nil {
			return path, nil
		}
	}
	path, err := exec.LookPath(program)
	if err == nil {
		return path, nil
	}
	advice := "install ffmpeg 5.1 or later"
	if program == VP9Helper {
		advice = "`make build` makes it, given a C compiler and libvpx's headers"
	}
	return "", fmt.Errorf("%s is neither beside shoal nor on the PATH: %s", program, advice)
}

// Pipe is the ffmpeg URL of the output that Process.Outputs has at the same index.
func Pipe(output int) string {
	if output == 0 {
		return "pipe:1"
	}
	return fmt.Sprintf("pipe:%d", output+2)
}

// Process is a running program. Its user reads every output to the end, or cancels its
// context, and then calls Wait.
type Process struct {
	// Input is the program's standard input.
	Input io.WriteCloser
	// Outputs starts with its standard output.
	Outputs []io.Reader

	program string
	ctx     context.Context
	cmd     *exec.Cmd
	log     errorLog
	ours    []*os.File
}

// Start runs a program with the given number of output pipes, at least one.
func Start(ctx context.Context, program string, outputs int, args ...string) (*Process, error) {
	path, err := Find(program)
	if err != nil {
		return nil, err
	}
	switch program {
	case FFmpeg:
		args = append([]string{"-nostdin", "-v", "error"}, args...)
	case FFprobe:
		args = append([]string{"-v", "error"}, args...)
	}
	p := &Process{program: program, ctx: ctx, cmd: exec.CommandContext(ctx, path, args...)}
	p.cmd.Env = environment()
	p.cmd.Stderr = &p.log

	var theirs []*os.File
	defer func() { closeAll(theirs) }()
	for i := range outputs + 1 {
		read, write, err := os.Pipe()
		if err != nil {
			closeAll(p.ours)
			return nil, err
		}
		widen(write)
		if i == 0 {
			p.Input, p.ours, theirs = write, append(p.ours, write), append(theirs, read)
		} else {
			p.Outputs, p.ours, theirs = append(p.Outputs, read), append(p.ours, read), append(theirs, write)
		}
	}
	p.cmd.Stdin, p.cmd.Stdout, p.cmd.ExtraFiles = theirs[0], theirs[1], theirs[2:]
	if err := p.cmd.Start(); err != nil {
		closeAll(p.ours)
		return nil, fmt.Errorf("starting %s: %w", program, err)
	}
	return p, nil
}

// Output runs a program and returns its standard output, of which it takes at most limit bytes.
func Output(ctx context.Context, limit int64, program string, args ...string) ([]byte, error) {
	p, err := Start(ctx, program, 1, args...)
	if err != nil {
		return nil, err
	}
	out, err := io.ReadAll(io.LimitReader(p.Outputs[0], limit))
	return out, errors.Join(err, p.Wait())
}

// Ended reports whether an error is the end of an output. It is also true of one that breaks off:
// the process's exit status tells why.
func Ended(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) }

// ExitError is a program's own report of failure, as opposed to its being killed.
type ExitError struct {
	Program string
	// Message is what it wrote to standard error, on one line.
	Message string
}

func (e *ExitError) Error() string { return e.Program + ": " + e.Message }

// Wait closes the pipes and waits for the program to end.
func (p *Process) Wait() error {
	closeAll(p.ours)
	err := p.cmd.Wait()
	var exit *exec.ExitError
	switch {
	case p.ctx.Err() != nil:
		return context.Cause(p.ctx)
	case err == nil:
		return nil
	case errors.As(err, &exit) && exit.Exited() && p.Complaints() != "":
		return &ExitError{Program: p.program, Message: p.Complaints()}
	default:
		return fmt.Errorf("%s ended: %w", p.program, err)
	}
}

// Complaints returns, after Wait, the first and last errors that the program logged.
func (p *Process) Complaints() string { return p.log.String() }

// environment leaves out credentials, and proxies, which would be asked for loopback URLs too.
func environment() []string {
	return slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return !slices.ContainsFunc([]string{"PATH=", "HOME=", "TMPDIR=", "LD_LIBRARY_PATH=", "DYLD_"},
			func(prefix string) bool { return strings.HasPrefix(entry, prefix) })
	})
}

func closeAll(files []*os.File) {
	for _, file := range files {
		_ = file.Close()
	}
}
