package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"time"

	"github.com/shoalvideo/shoal/internal/packager/fault"
	"github.com/shoalvideo/shoal/internal/units"
)

const (
	attempts   = 4
	firstPause = 200 * time.Millisecond
)

// object is a file that can be read from any offset: one on disk, or a remote one by ranges.
type object struct {
	// address is where the object was found, after redirects.
	address *url.URL
	size    int64

	file *os.File
	// path is set if the user named a local file, which ffmpeg may then open itself.
	path string

	fetch fetchFunc
	// first is the answer that showed the object to exist, kept for its first reader.
	first *answer
}

// answer is a remote object's bytes from some offset on.
type answer struct {
	body    io.ReadCloser
	address *url.URL
	// size is that of the whole object, or -1 if it is unknown.
	size int64
	// ranged is false if the server ignored the offset.
	ranged bool
	// version changes when the object does.
	version string
}

type fetchFunc func(ctx context.Context, offset int64) (*answer, error)

// openRemote streams an object whose server can send ranges. Any other is copied to scratch
// space first, since an MP4's index may be at its end.
func openRemote(ctx context.Context, fetch fetchFunc) (*object, error) {
	var opened *object
	err := retry(ctx, func() error {
		first, err := fetch(ctx, 0)
		if err != nil {
			return err
		}
		if units.Size(first.size) > MaxSize {
			_ = first.body.Close()
			return errTooLarge()
		}
		if !first.ranged || first.size < 0 {
			opened, err = spool(first)
			return err
		}
		opened = &object{address: first.address, size: first.size, first: first}
		opened.fetch = func(ctx context.Context, offset int64) (*answer, error) {
			next, err := fetch(ctx, offset)
			if err == nil && (next.size != first.size || next.version != first.version || !next.ranged) {
				_ = next.body.Close()
				return nil, errors.New("the file changed while it was being read")
			}
			return next, err
		}
		return nil
	})
	return opened, err
}

func spool(from *answer) (*object, error) {
	defer from.body.Close()
	file, err := os.CreateTemp("", "shoal-source-")
	if err != nil {
		return nil, fmt.Errorf("making scratch space: %w", err)
	}
	// Without a name, the space is freed even if the process is killed.
	_ = os.Remove(file.Name())
	size, err := io.Copy(file, io.LimitReader(from.body, int64(MaxSize)+1))
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		err = fmt.Errorf("the download was cut off after %v", units.Size(size))
	case err != nil:
		err = fmt.Errorf("downloading: %w", err)
	case units.Size(size) > MaxSize:
		err = errTooLarge()
	default:
		return &object{address: from.address, size: size, file: file}, nil
	}
	_ = file.Close()
	return nil, err
}

func retry(ctx context.Context, try func() error) error {
	for attempt, pause := 1, firstPause; ; attempt, pause = attempt+1, 3*pause {
		err := try()
		if err == nil || fault.IsPermanent(err) || attempt == attempts {
			return err
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(pause):
		}
	}
}

// reader starts at offset 0. After the first, readers may be made and used concurrently.
func (o *object) reader(ctx context.Context) io.ReadSeekCloser {
	if o.file != nil {
		return unclosed{io.NewSectionReader(o.file, 0, o.size)}
	}
	r := &rangeReader{ctx: ctx, object: o}
	if o.first != nil {
		r.body, o.first = o.first.body, nil
	}
	return r
}

func (o *object) close() {
	if o.file != nil {
		_ = o.file.Close()
	}
	if o.first != nil {
		_ = o.first.body.Close()
	}
}

type unclosed struct{ io.ReadSeeker }

func (unclosed) Close() error { return nil }

// rangeReader asks again from where it was when a connection breaks. Servers drop those
// that are read as slowly as an encoder works.
type rangeReader struct {
	ctx    context.Context
	object *object
	offset int64
	body   io.ReadCloser
	// bodyAt is the offset of body's next byte.
	bodyAt int64
}

func (r *rangeReader) Read(into []byte) (n int, err error) {
	if r.offset >= r.object.size {
		return 0, io.EOF
	}
	into = into[:min(int64(len(into)), r.object.size-r.offset)]
	if r.body != nil && r.bodyAt == r.offset {
		if n, _ = r.readBody(into); n > 0 || len(into) == 0 {
			return n, nil
		}
	}
	err = retry(r.ctx, func() error {
		_ = r.Close()
		next, err := r.object.fetch(r.ctx, r.offset)
		if err != nil {
			return err
		}
		r.body, r.bodyAt = next.body, r.offset
		if n, err = r.readBody(into); n == 0 && err != nil {
			return fmt.Errorf("the download was cut off after %v of %v: %s", units.Size(r.offset), units.Size(r.object.size), err.Error())
		}
		return nil
	})
	return n, err
}

func (r *rangeReader) readBody(into []byte) (int, error) {
	n, err := r.body.Read(into)
	r.offset += int64(n)
	r.bodyAt = r.offset
	return n, err
}

func (r *rangeReader) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekCurrent:
		offset += r.offset
	case io.SeekEnd:
		offset += r.object.size
	}
	if offset < 0 {
		return 0, errors.New("seek before the start")
	}
	r.offset = offset
	return offset, nil
}

func (r *rangeReader) Close() error {
	if r.body != nil {
		_ = r.body.Close()
		r.body = nil
	}
	return nil
}
