package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"
)

const sampleEvery = 100 * time.Millisecond

// usage is that of a process and all its children.
type usage struct {
	// cpu is user and system time, in seconds.
	cpu float64
	// memory is the peak of the summed resident sets, in bytes.
	memory float64
}

// measure samples memory, since the kernel keeps the peak of only the largest single child.
func measure(ctx context.Context, program string, args ...string) (usage, error) {
	if resident(os.Getpid()) == 0 {
		return usage{}, fmt.Errorf("measuring %s's memory needs Linux's /proc", program)
	}
	var output strings.Builder
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stdout, cmd.Stderr = &output, &output
	if err := cmd.Start(); err != nil {
		return usage{}, err
	}
	ended := make(chan error)
	go func() { ended <- cmd.Wait() }()

	var u usage
	for {
		select {
		case <-time.After(sampleEvery):
			u.memory = max(u.memory, residentWithChildren(cmd.Process.Pid))
		case err := <-ended:
			if err != nil {
				return u, fmt.Errorf("%s: %w\n%s", program, err, &output)
			}
			u.cpu = (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
			return u, nil
		}
	}
}

func residentWithChildren(pid int) float64 {
	total := resident(pid)
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		if other, err := strconv.Atoi(entry.Name()); err == nil && statField(other, fieldParent) == pid {
			total += resident(other)
		}
	}
	return total
}

func resident(pid int) float64 { return float64(statField(pid, fieldResidentPages) * os.Getpagesize()) }

// Fields of /proc/PID/stat, numbered as in proc(5).
const (
	fieldState         = 3
	fieldParent        = 4
	fieldResidentPages = 24
)

// statField returns 0 for a process that has ended.
func statField(pid, field int) int {
	data, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	// The name before the state may hold spaces.
	fields := strings.Fields(string(data[strings.LastIndexByte(string(data), ')')+1:]))
	if len(fields) <= field-fieldState {
		return 0
	}
	value, _ := strconv.Atoi(fields[field-fieldState])
	return value
}
