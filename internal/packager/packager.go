// Package packager turns a source video into a published revision of a channel.
//
// One ffmpeg decodes the source, once, into raw frames, AAC and WebVTT. The frames pass through
// this process to the encoders, so it knows exactly where the source ends, can pad the shorter
// tracks, and keeps samples to rate the layers against. Pieces are stored as they are made.
package packager

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager/fault"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/packager/source"
	"github.com/shoalvideo/shoal/internal/store"
)

const cleanUpTimeout = 20 * time.Second

// Options describes one run. Source, Store and Channel are required.
type Options struct {
	// Source is a path, or an http, https or s3 URL.
	Source string
	Access source.Options

	Store   store.Store
	Channel string

	// Codec is manifest.CodecH264, the default, or manifest.CodecVP9SVC.
	Codec      string
	MaxHeight  int
	Renditions []ladder.Rendition

	// Fingerprint names the source and ladder. If the channel's current revision has it, nothing is encoded.
	Fingerprint string
	// Progress is called, one call at a time, with a fraction that rises from 0 to 1.
	Progress func(fraction float64)
	Log      *slog.Logger
}

// IsPermanent reports whether Run would fail in the same way if it were tried again.
func IsPermanent(err error) bool { return fault.IsPermanent(err) }

// Run packages a source and publishes it. On failure the channel is as it was.
// Its errors hold no credentials.
func Run(ctx context.Context, opts Options) (*manifest.Manifest, error) {
	spec := ladder.Spec{Codec: opts.Codec, MaxHeight: opts.MaxHeight, Renditions: opts.Renditions}
	if err := spec.Check(); err != nil {
		return nil, err
	}
	if err := layout.CheckChannel(opts.Channel); err != nil {
		return nil, fault.Permanentf("%w", err)
	}
	if opts.Fingerprint != "" {
		current, err := catalog.Current(ctx, opts.Store, opts.Channel)
		if err == nil && current.Fingerprint == opts.Fingerprint {
			return current, nil
		}
		if err != nil && !errors.Is(err, store.ErrNotFound) && !errors.Is(err, catalog.ErrUnreadable) {
			return nil, fmt.Errorf("reading the store: %w", err)
		}
	}

	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	j := &job{
		opts: opts, spec: spec, fail: cancel,
		log: cmp.Or(opts.Log, slog.New(slog.DiscardHandler)),
		manifest: &manifest.Manifest{
			Version: manifest.Version, Revision: catalog.NewRevision(), Fingerprint: opts.Fingerprint,
			PiecesPerPart: manifest.DefaultPiecesPerPart, BlockSize: manifest.DefaultBlockSize,
		},
	}
	err := j.run(ctx)
	if err == nil {
		return j.manifest, nil
	}
	// The first failure cancels the rest, whose errors only follow from it.
	cancel(err)
	return nil, context.Cause(ctx)
}

// job is the state of one run.
type job struct {
	opts Options
	spec ladder.Spec
	log  *slog.Logger
	// fail ends the run with a cause, unless it has one already.
	fail context.CancelCauseFunc

	source   *source.Source
	title    *title
	scratch  string
	manifest *manifest.Manifest
	writer   *writer
	progress *progress
}

func (j *job) run(ctx context.Context) error {
	var err error
	if j.source, err = source.Open(ctx, j.opts.Source, j.opts.Access, func(err error) { j.fail(j.inSource(err)) }); err != nil {
		return j.inSource(err)
	}
	defer j.source.Close()
	if j.title, err = inspect(ctx, j.source, j.spec, j.log); err != nil {
		return j.inSource(err)
	}
	if j.scratch, err = os.MkdirTemp("", "shoal-package-"); err != nil {
		return fmt.Errorf("making scratch space: %w", err)
	}
	defer os.RemoveAll(j.scratch)

	if j.progress, err = startProgress(ctx, j); err == nil {
		err = j.build(ctx)
		j.progress.stop()
	}
	if err == nil {
		err = j.publish(ctx)
	}
	if err != nil {
		j.fail(err)
		j.cleanUp(ctx)
		return err
	}
	j.progress.set(1)
	return nil
}

// build stores everything of the revision but its manifest.
func (j *job) build(ctx context.Context) error {
	j.writer = newWriter(ctx, j)
	defer j.writer.wait()
	stills, err := j.transcode(ctx)
	if err != nil {
		return err
	}
	if err := j.writer.finish(); err != nil {
		return err
	}
	if err := j.storeSubtitles(ctx); err != nil {
		return err
	}
	if err := j.storePoster(ctx, stills); err != nil {
		return err
	}
	return j.rateLayers(ctx, stills)
}

func (j *job) publish(ctx context.Context) error {
	j.manifest.PublishedAt = time.Now().UTC().Truncate(time.Second)
	if err := catalog.CheckWhole(ctx, j.opts.Store, j.opts.Channel, j.manifest); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return catalog.Publish(ctx, j.opts.Store, j.opts.Channel, j.manifest)
}

// cleanUp removes what a failed run stored. What it cannot remove, catalog.Collect will.
func (j *job) cleanUp(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanUpTimeout)
	defer cancel()
	s, channel, revision := j.opts.Store, j.opts.Channel, j.manifest.Revision
	if !j.manifest.PublishedAt.IsZero() {
		// A write that reported failure may have happened all the same.
		current, err := catalog.Current(ctx, s, channel)
		if err == nil && current.Revision == revision || err != nil && !errors.Is(err, store.ErrNotFound) {
			return
		}
	}
	if err := s.Delete(ctx, j.key(layout.Revision(revision))); err != nil {
		j.log.Warn("the unfinished revision is left to be collected", "revision", revision, "error", err)
		return
	}
	if latest, err := catalog.ReadProgress(ctx, s, channel); err == nil && latest.Revision == revision {
		_ = s.Delete(ctx, j.key(layout.Progress))
	}
}

func (j *job) key(path string) string { return layout.ChannelKey(j.opts.Channel) + path }

func (j *job) put(ctx context.Context, path string, data []byte) error {
	if err := j.opts.Store.Put(ctx, j.key(path), data); err != nil {
		return fmt.Errorf("writing to the store: %w", err)
	}
	return nil
}

func (j *job) inSource(err error) error {
	return fmt.Errorf("source %s: %w", source.Describe(j.opts.Source), err)
}

// blameSource makes ffmpeg's refusal of a source permanent. Its being killed, or running out
// of something, is not the source's doing.
func blameSource(err error, what string) error {
	var exit *ffmpeg.ExitError
	if !errors.As(err, &exit) || containsAny(exit.Message, "No space left", "Cannot allocate", "Resource temporarily", "Input/output error") {
		return err
	}
	if containsAny(exit.Message, "Unrecognized option", "No such filter", "Unknown encoder") {
		return fmt.Errorf("packaging needs ffmpeg 5.1 or later, built with libx264 and libzimg (%w)", err)
	}
	if containsAny(exit.Message, "_pipe] Format not on whitelist", "[image2] Format not on whitelist") {
		return fault.Permanentf("not a video but a still image")
	}
	if saysCutOff(exit.Message) {
		what = "the file is cut off"
	} else if strings.Contains(exit.Message, "moov atom not found") {
		what = "not a video, or cut off before its index"
	}
	return fault.Permanentf("%s (%w)", what, err)
}

func saysCutOff(complaints string) bool {
	return containsAny(complaints, "partial file", "ended prematurely")
}

func containsAny(text string, parts ...string) bool {
	for _, part := range parts {
		if strings.Contains(text, part) {
			return true
		}
	}
	return false
}
