// Package chromium drives a real browser for tests and benchmarks. It needs the checkout, after `make web`.
package chromium

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"

	"github.com/shoalvideo/shoal/internal/netns"
)

// driver runs web/test/driver.ts, whose standard input must stay free for requests.
const driver = `node --input-type=module -e "$(node_modules/.bin/esbuild test/driver.ts --format=esm --log-level=warning)"`

// Browser is safe for concurrent use. Its pages share no storage or cache.
type Browser struct {
	process *exec.Cmd
	input   io.WriteCloser
	// ended is closed, after err is set, when the driver has exited.
	ended chan struct{}
	err   error

	mu      sync.Mutex
	lastID  int
	waiting map[int]chan answer
}

type request struct {
	ID      int    `json:"id"`
	Action  string `json:"action"`
	Tab     int    `json:"tab"`
	Text    string `json:"text"`
	Options any    `json:"options"`
}

type answer struct {
	ID     int
	Result json.RawMessage
	Error  string
}

// WebDir returns the checkout's web directory.
func WebDir(ctx context.Context) (string, error) {
	module, err := exec.CommandContext(ctx, "go", "env", "GOMOD").Output()
	if err != nil {
		return "", fmt.Errorf("finding the checkout: %w", err)
	}
	dir := filepath.Join(filepath.Dir(strings.TrimSpace(string(module))), "web")
	if _, err := os.Stat(filepath.Join(dir, "assets", "engine.wasm.gz")); err != nil {
		return "", fmt.Errorf("the player is not built, so run make web: %w", err)
	}
	return dir, nil
}

// Start launches a browser, which must be closed. It can reach nothing but loopback: that of this
// process after Isolate, and otherwise one of its own, to which Bridge leads.
func Start(ctx context.Context) (*Browser, error) {
	dir, err := WebDir(ctx)
	if err != nil {
		return nil, err
	}
	command := []string{"sh", "-c", "exec " + driver}
	// WebRTC tries every address that it finds.
	if !netns.Inside() {
		command = netns.Wrap(command...)
	}
	b := &Browser{process: exec.Command(command[0], command[1:]...), ended: make(chan struct{}), waiting: map[int]chan answer{}}
	var complaints bytes.Buffer
	b.process.Dir, b.process.Stderr = dir, &complaints
	if b.input, err = b.process.StdinPipe(); err != nil {
		return nil, err
	}
	output, err := b.process.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := b.process.Start(); err != nil {
		return nil, err
	}
	go func() {
		defer close(b.ended)
		b.read(output)
		b.err = errors.Join(errors.New("the browser has exited"), b.process.Wait(), errors.New(complaints.String()))
	}()
	return b, nil
}

func (b *Browser) read(output io.Reader) {
	for answers := json.NewDecoder(output); ; {
		var a answer
		if answers.Decode(&a) != nil {
			return
		}
		b.mu.Lock()
		b.waiting[a.ID] <- a
		delete(b.waiting, a.ID)
		b.mu.Unlock()
	}
}

// Close ends the browser and waits for it.
func (b *Browser) Close() {
	_ = b.input.Close()
	<-b.ended
}

func (b *Browser) call(ctx context.Context, r request, result any) error {
	answered := make(chan answer, 1)
	b.mu.Lock()
	b.lastID++
	r.ID, b.waiting[b.lastID] = b.lastID, answered
	_ = json.NewEncoder(b.input).Encode(r) // If the driver has gone, its exit says why.
	b.mu.Unlock()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-b.ended:
		return b.err
	case a := <-answered:
		if a.Error != "" {
			return fmt.Errorf("%s %s: %s", r.Action, r.Text, a.Error)
		}
		if result == nil || a.Result == nil {
			return nil
		}
		return json.Unmarshal(a.Result, result)
	}
}
