package metrics

import "golang.org/x/sys/unix"

func space(dir string) (size, free float64, known bool) {
	var fs unix.Statfs_t
	err := unix.Statfs(dir, &fs)
	return float64(fs.Blocks) * float64(fs.Frsize), float64(fs.Bavail) * float64(fs.Frsize), err == nil
}
