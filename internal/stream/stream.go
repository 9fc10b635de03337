// Package stream stores a live channel's streams, piece by piece, and keeps them as recordings.
// All its state is in the store, so an ingest can go on where another stopped. docs/storage.md has the rules.
package stream

import (
	"bytes"
	"cmp"
	"context"
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/store"
)

// Config describes a live channel. Store, Channel and Secret are required.
type Config struct {
	Store   store.Store
	Channel string
	// Secret is what each stream's signing key derives from.
	Secret []byte
	// Fingerprint names the ladder that is asked for. A stream that has another is not resumed.
	Fingerprint string
	// Rewind is how much of the past can be fetched. The channel's delay sets a floor under it.
	Rewind time.Duration
	// Delay, unless it is 0, is the channel's delay in place of the one in its stored settings.
	Delay time.Duration
	// ReconnectWindow, unless it is 0, is how long after its last publisher a stream can be resumed.
	ReconnectWindow time.Duration
	// Recordings is how many streams to keep as titles. With 0 none is made, and none removed.
	Recordings int
	// Descriptions has the pieces also coded as multiple descriptions.
	Descriptions bool
	Log          *slog.Logger
}

// Check refuses a configuration that could not work.
func (c Config) Check() error {
	switch err := layout.CheckChannel(c.Channel); {
	case err != nil:
		return err
	case len(c.Secret) == 0:
		return errors.New("a live channel needs a secret to sign with")
	case c.Rewind < 0 || c.ReconnectWindow < 0 || c.Recordings < 0:
		return errors.New("the rewind window, the reconnect window and the number of recordings cannot be negative")
	}
	if err := layout.CheckChannel(catalog.RecordingName(c.Channel, time.Time{})); c.Recordings > 0 && err != nil {
		return fmt.Errorf("the channel's name leaves no room for those of its recordings: %w", err)
	}
	return nil
}

func (c Config) key(revision string) ed25519.PrivateKey {
	mac := hmac.New(sha256.New, c.Secret)
	mac.Write([]byte("shoal stream " + c.Channel + "/" + revision))
	return ed25519.NewKeyFromSeed(mac.Sum(nil))
}

func (c Config) publicKey(revision string) []byte {
	return c.key(revision).Public().(ed25519.PublicKey)
}

func (c Config) descriptions(m *manifest.Manifest) []int {
	if !c.Descriptions {
		return nil
	}
	return m.Levels(false)
}

// OffAir makes the channel a live one that waits for its first stream, unless it is a live one already.
func OffAir(ctx context.Context, config Config) error {
	w, err := open(ctx, config)
	if err != nil || w.live {
		return err
	}
	if err := w.takeOver(ctx); err != nil || w.live {
		return err
	}
	m := &manifest.Manifest{
		Version: manifest.LiveVersion, Revision: catalog.NewRevision(), Fingerprint: config.Fingerprint,
		PublishedAt: time.Now().UTC().Truncate(time.Second), Live: &manifest.Live{},
	}
	return w.write(ctx, func(ctx context.Context) error { return catalog.Publish(ctx, w.Store, w.Channel, m) })
}

// Resume takes the channel's open stream from whichever ingest has it. It returns nil if there is none.
// A stream that cannot go on, since the configuration has changed or its publisher left too long ago, is ended.
func Resume(ctx context.Context, config Config) (*Writer, error) {
	w, err := open(ctx, config)
	if err != nil || w.m == nil {
		return nil, err
	}
	if err := w.takeOver(ctx); err != nil || w.m == nil {
		return nil, err
	}
	if w.head.State != manifest.Ended {
		var obstacle string
		err := w.retry(ctx, func() (err error) {
			obstacle, err = w.obstacle(ctx)
			return err
		})
		if err != nil {
			return nil, err
		}
		if obstacle == "" {
			if err := w.write(ctx, w.writeHead); err != nil {
				return nil, err
			}
			return w, nil
		}
		w.Log.Info("ending the open stream, since "+obstacle, "revision", w.m.Revision)
	}
	return nil, w.End(ctx)
}

// obstacle says why the open stream cannot go on, if it cannot.
func (w *Writer) obstacle(ctx context.Context) (string, error) {
	switch {
	case w.head.State == "":
		return "its head is lost", nil
	case w.m.Fingerprint != w.Fingerprint || !slices.Equal(w.m.Live.Descriptions, w.descriptions(w.m)):
		return "the ladder has changed", nil
	case !bytes.Equal(w.m.Live.PublicKey, w.publicKey(w.m.Revision)):
		return "the signing key has changed", nil
	}
	if err := w.findPublisher(ctx); err != nil {
		return "", err
	}
	if w.abandoned() {
		return "its publisher left too long ago", nil
	}
	return "", nil
}

// Begin ends the channel's open stream, if it has one, and publishes a new one with no pieces yet.
// Of the ladder it takes Codec, PieceDuration, Tracks and Cells. No piece should be much over three times the cells' rates.
func Begin(ctx context.Context, config Config, ladder *manifest.Manifest) (*Writer, error) {
	m, err := config.manifestFor(ladder)
	if err != nil {
		return nil, fmt.Errorf("cannot begin a stream: %w", err)
	}
	w, err := open(ctx, config)
	if err == nil {
		err = w.takeOver(ctx)
	}
	if err != nil {
		return nil, err
	}
	if w.m != nil {
		if err := w.End(ctx); err != nil {
			return nil, err
		}
		// The second in which a stream began names its recording.
		if !m.PublishedAt.After(w.m.PublishedAt) {
			m.PublishedAt = w.m.PublishedAt.Add(time.Second)
		}
	}
	now := time.Now()
	head := manifest.Head{State: manifest.OnAir, NextAt: now.UnixMilli()}
	err = w.write(ctx, func(ctx context.Context) error {
		if err := catalog.WriteHead(ctx, w.Store, w.Channel, m.Revision, head); err != nil {
			return err
		}
		return catalog.Publish(ctx, w.Store, w.Channel, m)
	})
	if err != nil {
		return nil, err
	}
	w.state = state{live: true, m: m, head: head, seen: now, recorder: w.recorderOf(m)}
	return w, nil
}

func (c Config) manifestFor(ladder *manifest.Manifest) (*manifest.Manifest, error) {
	if len(ladder.Cells) == 0 {
		return nil, errors.New("the ladder has no cells")
	}
	revision := catalog.NewRevision()
	m := &manifest.Manifest{
		Version: manifest.LiveVersion, Revision: revision, Fingerprint: c.Fingerprint, PublishedAt: time.Now().UTC().Truncate(time.Second),
		Codec: ladder.Codec, PieceDuration: ladder.PieceDuration, Tracks: slices.Clone(ladder.Tracks), Cells: slices.Clone(ladder.Cells),
		BlockSize: manifest.MaxBlockSize, Live: &manifest.Live{PublicKey: c.publicKey(revision)},
	}
	if err := m.Validate(); err != nil {
		return nil, err
	}
	m.Live.Descriptions = c.descriptions(m)
	m.BlockSize = BlockSize(m)
	return m, m.Validate()
}

// open reads what the store has of the channel, and writes nothing.
func open(ctx context.Context, config Config) (*Writer, error) {
	if err := config.Check(); err != nil {
		return nil, err
	}
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	w := newWriter(config)
	return w, w.retry(ctx, func() error { return w.load(ctx) })
}

// takeOver shuts out earlier ingests, and then reads what they left.
func (w *Writer) takeOver(ctx context.Context) error {
	if err := w.retry(ctx, func() error { return w.claim.stake(ctx) }); err != nil {
		return err
	}
	return w.retry(ctx, func() error { return w.load(ctx) })
}
