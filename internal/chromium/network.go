package chromium

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
)

// isolatedVariable marks a process that Isolate started.
const isolatedVariable = "SHOAL_ISOLATED"

func isolated() bool { return os.Getenv(isolatedVariable) != "" }

// inNamespace wraps a command in a network namespace with only loopback. WebRTC tries every address that it finds.
func inNamespace(command []string) []string {
	wrapper := []string{"unshare", "--net"}
	if os.Geteuid() != 0 {
		wrapper = append(wrapper, "--map-root-user")
	}
	wrapper = append(wrapper, "sh", "-c", `PATH=$PATH:/usr/sbin:/sbin ip link set lo up && exec "$@"`, "sh")
	return append(wrapper, command...)
}

// Isolate starts the program afresh in a network namespace of its own, which its servers, native peers and
// browsers then share. Call it first. It returns nil only in the new process.
func Isolate() error {
	if isolated() {
		return nil
	}
	command := inNamespace(os.Args)
	path, err := exec.LookPath(command[0])
	if err == nil {
		err = syscall.Exec(path, command, append(os.Environ(), isolatedVariable+"=1"))
	}
	return fmt.Errorf("running a browser needs Linux, unshare and ip: %w", err)
}

// Bridge lets a browser in a namespace of its own reach one server until it closes, and returns that server's URL there.
func (b *Browser) Bridge(ctx context.Context, server *url.URL) (string, error) {
	dir, err := os.MkdirTemp("", "shoal-bridge-")
	if err != nil {
		return "", err
	}
	path := filepath.Join(dir, "socket")
	proxy := &http.Server{Handler: httputil.NewSingleHostReverseProxy(server)}
	go func() {
		<-b.ended
		_ = proxy.Close()
		_ = os.RemoveAll(dir)
	}()
	listener, err := net.Listen("unix", path)
	if err != nil {
		return "", err
	}
	go func() { _ = proxy.Serve(listener) }()
	var port int
	err = b.call(ctx, request{Action: "bridge", Text: path}, &port)
	return "http://127.0.0.1:" + strconv.Itoa(port), err
}
