package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/httpjson"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/seal"
	"github.com/shoalvideo/shoal/internal/stats"
)

// The benchmark has a network namespace to itself, so these ports are free.
const (
	studioAddress, rtmpAddress = "127.0.0.1:8080", "127.0.0.1:1935"
	studioChannel              = "studio"
	studioURL                  = "http://" + studioAddress + "/channels/" + studioChannel + "/"
	startPatience              = time.Minute
)

// studio is a camera and ffmpeg, which publish by RTMP to shoal serve.
type studio struct {
	// began is the time from which marks count.
	began   time.Time
	channel *peer.Channel
	// running ends, with the cause, if either process does.
	running context.Context
	close   func()
}

// openStudio returns once the stream has so many pieces. The studio then needs closing.
func openStudio(ctx context.Context, film footage, descriptions bool, pieces int) (_ *studio, err error) {
	ctx, fail := context.WithCancelCause(ctx)
	var processes sync.WaitGroup
	s := &studio{running: ctx, close: func() {
		fail(nil)
		processes.Wait()
	}}
	defer func() {
		if err != nil {
			s.close()
		}
	}()

	key := rand.Text()
	serve := exec.CommandContext(ctx, "shoal", "serve", "--live", studioChannel, "--listen", studioAddress, "--rtmp-listen", rtmpAddress)
	if descriptions {
		serve.Args = append(serve.Args, "--descriptions")
	}
	var log bytes.Buffer
	serve.Env, serve.Stderr = append(os.Environ(), "SHOAL_STREAM_KEY="+key), &log
	serve.Cancel, serve.WaitDelay = func() error { return serve.Process.Signal(os.Interrupt) }, 10*time.Second
	processes.Go(func() {
		err := serve.Run()
		fail(fmt.Errorf("shoal serve ended: %w", errors.Join(err, errors.New(log.String()))))
	})
	if err := await(ctx, func() (err error) { s.channel, err = peer.Open(ctx, studioURL); return err }); err != nil {
		return nil, err
	}

	s.began = time.Now()
	processes.Go(func() {
		err := (&camera{footage: film, began: s.began}).encode(ctx, "-f", "flv", "rtmp://"+rtmpAddress+"/"+studioChannel+"/"+key)
		fail(errors.Join(errors.New("the publisher ended"), err))
	})
	return s, await(ctx, func() error {
		channel, err := s.channel.OpenSibling(ctx, studioChannel)
		if err != nil {
			return err
		}
		s.channel = channel
		head, err := s.head()
		if err == nil && head.Next < pieces {
			err = fmt.Errorf("the stream has only %d pieces", head.Next)
		}
		return err
	})
}

// await repeats a check until it passes.
func await(ctx context.Context, check func() error) error {
	for began := time.Now(); ; {
		err := check()
		if err == nil || time.Since(began) > startPatience {
			return err
		}
		if err := sleep(ctx, 200*time.Millisecond); err != nil {
			return err
		}
	}
}

func (s *studio) head() (manifest.Head, error) {
	data, err := s.channel.Get(s.running, layout.Head(s.channel.Manifest.Revision))
	if err != nil {
		return manifest.Head{}, err
	}
	return manifest.ParseHead(data)
}

func (s *studio) blocks(piece int) ([]manifest.Block, error) {
	m := s.channel.Manifest
	data, err := s.channel.Get(s.running, layout.Seal(m.Revision, piece))
	if err != nil {
		return nil, err
	}
	sealed, err := seal.Open(m, data)
	if err != nil {
		return nil, err
	}
	return sealed.Blocks(m), nil
}

// sent returns the transmitter's own count of the blocks' bytes that it has served and pushed.
func (s *studio) sent() (int64, error) {
	// The tracker reads the transmitter once a second.
	if err := sleep(s.running, 2500*time.Millisecond); err != nil {
		return 0, err
	}
	swarm, err := httpjson.Get[stats.Swarm](s.running, http.DefaultClient, "http://"+studioAddress+stats.SwarmPath)
	return swarm.Transmitters.BlockBytes, err
}
