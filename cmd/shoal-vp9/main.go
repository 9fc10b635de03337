//go:build cgo && libvpx

// Command shoal-vp9 encodes three spatial by three temporal layers of VP9, which ffmpeg cannot.
// It is a program of its own so that shoal needs no cgo, and only the packager and the ingest run it.
//
// It reads raw 4:2:0 frames. For each it writes a superframe, after a header of its size
// (four bytes, big-endian), its temporal layer and whether it is a key frame (a byte each).
package main

import (
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func parseFlags() (settings, error) {
	var s settings
	size := flag.String("size", "", "`WIDTHxHEIGHT` of the frames, both even")
	frameRate := flag.String("frame-rate", "", "frames a second, as `NUM/DEN`")
	rates := flag.String("rates", "", "bit/s of each spatial layer with those below it, as `LOW,MIDDLE,TOP`")
	flag.IntVar(&s.keyInterval, "key-interval", 0, "frames from one key frame to the next")
	flag.IntVar(&s.threads, "threads", 1, "threads to encode with")
	flag.IntVar(&s.bufferMillis, "buffer-ms", 6000, "the time over which the rates hold")
	flag.BoolVar(&s.constantRate, "constant-rate", false, "spend the rates even on easy pictures")
	flag.BoolVar(&s.bt601, "bt601", false, "the matrix is BT.601, not BT.709")
	flag.Parse()

	_, err := fmt.Sscanf(*size+" "+*frameRate+" "+*rates, "%dx%d %d/%d %d,%d,%d",
		&s.width, &s.height, &s.rateNum, &s.rateDen, &s.rates[0], &s.rates[1], &s.rates[2])
	if err != nil || min(s.width, s.height, s.rateNum, s.rateDen, s.keyInterval, s.bufferMillis, s.rates[0]) < 1 || (s.width|s.height)&1 != 0 {
		return s, errors.New("-size, -frame-rate, -rates and -key-interval are needed; `shoal package --codec vp9-svc` runs this program")
	}
	return s, nil
}

func run() error {
	s, err := parseFlags()
	if err != nil {
		return err
	}
	e, err := newEncoder(s)
	if err != nil {
		return err
	}
	for number := 0; ; number++ {
		if _, err := io.ReadFull(os.Stdin, e.frame); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("reading frame %d: %w", number, err)
		}
		p, err := e.encode(number)
		if err != nil {
			return fmt.Errorf("frame %d: %w", number, err)
		}
		out := append(binary.BigEndian.AppendUint32(nil, uint32(len(p.data))), p.layer, p.key)
		if _, err := os.Stdout.Write(append(out, p.data...)); err != nil {
			return err
		}
	}
}
