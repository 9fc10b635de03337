package ffmpeg

import (
	"os"

	"golang.org/x/sys/unix"
)

// widen lets a raw frame through a pipe with fewer context switches. A refusal costs only speed.
func widen(pipe *os.File) {
	if conn, err := pipe.SyscallConn(); err == nil {
		_ = conn.Control(func(fd uintptr) { _, _ = unix.FcntlInt(fd, unix.F_SETPIPE_SZ, 1<<20) })
	}
}
