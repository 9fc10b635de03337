package stream_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/seal"
	"github.com/shoalvideo/shoal/internal/segment"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/stream"
)

const (
	channel   = "news"
	frameSize = 2000
)

// memory is a store of limited room that fails the test if what a seal describes ever changes.
type memory struct {
	t  *testing.T
	mu sync.Mutex
	// ever also has the objects that were deleted.
	objects, ever map[string][]byte
	size, room    int
}

func (m *memory) Get(_ context.Context, key string) ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if data, ok := m.objects[key]; ok {
		return data, nil
	}
	return nil, store.ErrNotFound
}

func (m *memory) Put(_ context.Context, key string, data []byte) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.room > 0 && m.size+len(data) > m.room {
		return store.ErrFull
	}
	if parts := strings.Split(key, "/"); len(parts) > 6 && parts[2] == channel {
		sealKey := path.Join(path.Join(parts[:5]...), "seals", strings.TrimSuffix(path.Base(key), ".bin"))
		if m.ever[sealKey] != nil && !bytes.Equal(m.ever[key], data) {
			m.t.Errorf("%s got other bytes after its seal was stored", key)
		}
	}
	m.size += len(data) - len(m.objects[key])
	m.objects[key], m.ever[key] = data, data
	return nil
}

func (m *memory) List(_ context.Context, prefix string) ([]string, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	names := map[string]bool{}
	for key := range m.objects {
		if rest, ok := strings.CutPrefix(key, prefix); ok {
			if slash := strings.IndexByte(rest, '/'); slash >= 0 {
				rest = rest[:slash+1]
			}
			names[rest] = true
		}
	}
	return slices.Sorted(maps.Keys(names)), nil
}

func (m *memory) Delete(_ context.Context, target string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	keys := []string{target}
	if store.IsPrefix(target) {
		keys = slices.DeleteFunc(slices.Collect(maps.Keys(m.objects)), func(key string) bool { return !strings.HasPrefix(key, target) })
	}
	for _, key := range keys {
		m.size -= len(m.objects[key])
		delete(m.objects, key)
	}
	return nil
}

// count returns how many keys contain a text.
func (m *memory) count(text string) (count int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for key := range m.objects {
		if strings.Contains(key, text) {
			count++
		}
	}
	return count
}

// connection is one ingest's way to the store. Its hook runs before each change, which it may delay or fail.
type connection struct {
	store.Store
	mu      sync.Mutex
	changes int
	hook    func(ctx context.Context, change int, key string) error
}

func (c *connection) meddle(hook func(ctx context.Context, change int, key string) error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.changes, c.hook = 0, hook
}

func (c *connection) before(ctx context.Context, key string) error {
	c.mu.Lock()
	hook, change := c.hook, c.changes
	c.changes++
	c.mu.Unlock()
	if hook == nil {
		return nil
	}
	return hook(ctx, change, key)
}

func (c *connection) Put(ctx context.Context, key string, data []byte) error {
	if err := c.before(ctx, key); err != nil {
		return err
	}
	return c.Store.Put(ctx, key, data)
}

func (c *connection) Delete(ctx context.Context, key string) error {
	if err := c.before(ctx, key); err != nil {
		return err
	}
	return c.Store.Delete(ctx, key)
}

var errAway = errors.New("connection refused")

type fixture struct {
	*WithT
	t      *testing.T
	store  *memory
	config stream.Config
}

func story(t *testing.T, tell func(f *fixture)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		s := &memory{t: t, objects: map[string][]byte{}, ever: map[string][]byte{}}
		tell(&fixture{WithT: NewWithT(t), t: t, store: s, config: stream.Config{
			Store: s, Channel: channel, Secret: []byte("secret"), Fingerprint: "one", Rewind: 20 * time.Second, ReconnectWindow: time.Minute,
		}})
	})
}

// ladderOf has a video track for each rate, and sound.
func ladderOf(rates ...int64) *manifest.Manifest {
	m := &manifest.Manifest{Codec: manifest.CodecH264, PieceDuration: 1}
	for d, rate := range rates {
		id := "v" + strconv.Itoa(d)
		m.Tracks, m.Cells = append(m.Tracks, manifest.Track{ID: id, Kind: manifest.Video}), append(m.Cells, manifest.Cell{Track: id, D: d, Rate: rate})
	}
	m.Tracks, m.Cells = append(m.Tracks, manifest.Track{ID: "a", Kind: manifest.Audio}), append(m.Cells, manifest.Cell{Track: "a", Rate: 128e3})
	return m
}

// ingest has a connection of its own, and pieces that no other has.
type ingest struct {
	*stream.Writer
	*connection
	f    *fixture
	name byte
}

func (f *fixture) connect(name byte) (*ingest, stream.Config) {
	i, config := &ingest{connection: &connection{Store: f.store}, f: f, name: name}, f.config
	config.Store = i.connection
	return i, config
}

func (f *fixture) begin(name byte) *ingest {
	f.t.Helper()
	i, config := f.connect(name)
	var err error
	i.Writer, err = stream.Begin(f.t.Context(), config, ladderOf(100e3, 300e3))
	f.Expect(err).NotTo(HaveOccurred())
	return i
}

// resume returns nil if there is no stream to go on with.
func (f *fixture) resume(name byte) *ingest {
	f.t.Helper()
	i, config := f.connect(name)
	var err error
	i.Writer, err = stream.Resume(f.t.Context(), config)
	if f.Expect(err).NotTo(HaveOccurred()); i.Writer == nil {
		return nil
	}
	return i
}

func cellOf(piece int, data []byte) segment.Cell {
	return segment.Cell{Timing: segment.Timing{Start: 1000 * int64(piece), Length: 1000, Step: 1000}, Samples: []segment.Sample{{Sync: true, Data: data}}}
}

// put stores the piece of the last second. Filler is a tenth of the size.
func (i *ingest) put(filler bool) error {
	piece, size := stream.Piece{At: time.Now().Add(-time.Second), Filler: filler}, frameSize
	if filler {
		size /= 10
	}
	for cell := range i.Manifest().Cells {
		data := fmt.Appendf(nil, "%c %d %d ", i.name, i.Next(), cell)
		piece.Cells = append(piece.Cells, cellOf(i.Next(), append(data, make([]byte, size-len(data))...)))
	}
	return i.Writer.Put(i.f.t.Context(), piece)
}

func (i *ingest) run(pieces int, filler bool) {
	i.f.t.Helper()
	for range pieces {
		time.Sleep(time.Second)
		i.f.Expect(i.put(filler)).To(Succeed())
	}
}

func (i *ingest) end() {
	i.f.t.Helper()
	i.f.Expect(i.End(i.f.t.Context())).To(Succeed())
}

func (f *fixture) current(name string) *manifest.Manifest {
	f.t.Helper()
	m, err := catalog.Current(f.t.Context(), f.store, name)
	f.Expect(err).NotTo(HaveOccurred())
	return m
}

func (f *fixture) get(name, path string) []byte {
	f.t.Helper()
	data, err := f.store.Get(f.t.Context(), layout.ChannelKey(name)+path)
	f.Expect(err).NotTo(HaveOccurred(), path)
	return data
}

func (f *fixture) checkBlocks(name string, m *manifest.Manifest, piece int, blocks []manifest.Block) {
	f.t.Helper()
	f.Expect(blocks).NotTo(BeEmpty())
	for _, b := range blocks {
		data := f.get(name, layout.Media(m.Revision, m.TrackOf(b), piece))[b.Offset:][:b.Size]
		if !bytes.Equal(manifest.Describe(data, b.Size).Hashes, b.Hash[:]) {
			f.t.Fatalf("piece %d of %s does not match its hashes", piece, name)
		}
	}
}

// head also checks every piece that the head promises.
func (f *fixture) head() manifest.Head {
	f.t.Helper()
	m := f.current(channel)
	head, err := catalog.Head(f.t.Context(), f.store, channel, m.Revision)
	f.Expect(err).NotTo(HaveOccurred())
	for piece := head.First; piece < head.Next; piece++ {
		sealed, err := seal.Open(m, f.get(channel, layout.Seal(m.Revision, piece)))
		f.Expect(sealed.Number, err).To(Equal(piece))
		f.checkBlocks(channel, m, piece, sealed.Blocks(m))
	}
	return head
}

// recordings checks that each is a whole title, with the bytes that were streamed and nothing more.
func (f *fixture) recordings() (titles []*manifest.Manifest) {
	f.t.Helper()
	recordings, err := catalog.Recordings(f.t.Context(), f.store, channel)
	f.Expect(err).NotTo(HaveOccurred())
	for _, r := range recordings {
		m := f.current(r.Channel)
		f.Expect(m.Version).To(Equal(manifest.Version))
		f.Expect(f.store.count(r.Channel + "/r/" + m.Revision + "/media/")).To(Equal(m.Pieces * len(m.Tracks)))
		for number := range m.Parts() {
			part, err := m.ParsePart(number, f.get(r.Channel, layout.Part(m.Revision, number)))
			f.Expect(err).NotTo(HaveOccurred())
			for i, piece := range part.Pieces {
				f.checkBlocks(r.Channel, m, number*m.PiecesPerPart+i, m.Blocks(piece))
				media := layout.Media(m.Revision, "v0", number*m.PiecesPerPart+i)
				f.Expect(bytes.Equal(f.get(r.Channel, media), f.store.ever[layout.ChannelKey(channel)+media])).To(BeTrue(), media)
			}
		}
		titles = append(titles, m)
	}
	return titles
}
