package main

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/shoalvideo/shoal/internal/ingest"
	"github.com/shoalvideo/shoal/internal/ingest/input"
	"github.com/shoalvideo/shoal/internal/packager/source"
)

const (
	streamKeyVariable  = "SHOAL_STREAM_KEY"
	signingKeyVariable = "SHOAL_SIGNING_KEY"
	headerDirUsage     = "a directory with one file for each HTTP header to send to the source's host"
)

// liveFlags are what `ingest` and `serve` both take for their live channels.
type liveFlags struct {
	config             ingest.Config
	keyFile, headerDir string
}

func (f *liveFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.config.RTMPListen, "rtmp-listen", "127.0.0.1:1935", "TCP address for RTMP publishers; empty for none")
	flags.StringVar(&f.config.SRTListen, "srt-listen", "127.0.0.1:9000", "UDP address for SRT publishers; empty for none")
	flags.StringVar(&f.keyFile, "stream-key-file", "", "a file with the stream key, read at each publish (default: "+streamKeyVariable+")")
	flags.StringVar(&f.headerDir, "header-dir", "", headerDirUsage+", for a live source that is pulled")
	flags.DurationVar(&f.config.Stream.Rewind, "rewind", 2*time.Minute, "how far back a live stream can be played")
	flags.DurationVar(&f.config.Stream.ReconnectWindow, "reconnect-window", time.Minute, "how long a live stream waits for a publisher before it ends")
	flags.IntVar(&f.config.Stream.Recordings, "keep-recordings", 0, "how many finished streams to keep as titles")
	flags.BoolVar(&f.config.Stream.Descriptions, "descriptions", false, "also code live streams as multiple descriptions")
}

// key returns what reads the stream key, or nil if none is given.
func (f *liveFlags) key() func() (string, error) {
	if f.keyFile != "" {
		return func() (string, error) {
			data, err := os.ReadFile(f.keyFile)
			if err != nil {
				return "", fmt.Errorf("reading the stream key: %w", err)
			}
			return strings.TrimSpace(string(data)), nil
		}
	}
	if key := strings.TrimSpace(os.Getenv(streamKeyVariable)); key != "" {
		return func() (string, error) { return key, nil }
	}
	return nil
}

func (f *liveFlags) remote(location string) (*input.Remote, error) {
	if f.headerDir == "" {
		return input.NewRemote(location, nil)
	}
	header := func() (http.Header, error) { return source.ReadHeaderDir(f.headerDir) }
	if _, err := header(); err != nil {
		return nil, err
	}
	return input.NewRemote(location, header)
}
