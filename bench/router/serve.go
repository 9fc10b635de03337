package main

import (
	"bytes"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/shoalvideo/shoal/internal/netns"
)

// serve starts a server that runs until ctx ends, and returns once it has logged the given words.
func serve(ctx context.Context, h netns.Host, exited func(), ready string, args ...string) error {
	const startTimeout = time.Minute
	log := &watchedLog{words: []byte(ready), seen: make(chan struct{})}
	cmd := h.Command(ctx, args...)
	cmd.Env = append(cmd.Env, "SHOAL_ROUTER_TOKEN=benchmark")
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
