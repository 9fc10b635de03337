package source

import (
	"context"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"syscall"

	"github.com/shoalvideo/shoal/internal/packager/fault"
	"github.com/shoalvideo/shoal/internal/units"
)

// localOrigin is the directory of a file that the user named. Its addresses are paths within it.
type localOrigin struct {
	confined
	dir, named string
}

func (l *localOrigin) open(_ context.Context, address *url.URL) (*object, error) {
	// Opening a named pipe would otherwise wait for a writer.
	const flags = os.O_RDONLY | syscall.O_NONBLOCK
	opened := &object{address: address}
	var err error
	if address.Path == l.named {
		opened.path = filepath.Join(l.dir, l.named)
		opened.file, err = os.OpenFile(opened.path, flags, 0)
	} else {
		opened.file, err = openInRoot(l.dir, address.Path, flags)
	}
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
		if errors.Is(err, fs.ErrNotExist) {
			return nil, fault.Permanentf("not found: %w", pathErr.Err)
		}
		return nil, fault.Permanentf("cannot be opened: %w", pathErr.Err)
	} else if err != nil {
		return nil, err
	}

	info, err := opened.file.Stat()
	switch {
	case err != nil:
	case info.IsDir():
		err = fault.Permanentf("not a video but a directory")
	case !info.Mode().IsRegular():
		err = fault.Permanentf("not a regular file")
	case units.Size(info.Size()) > MaxSize:
		err = errTooLarge()
	default:
		opened.size = info.Size()
		return opened, nil
	}
	opened.close()
	return nil, err
}

// openInRoot follows no link out of dir.
func openInRoot(dir, name string, flags int) (*os.File, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	return root.OpenFile(name, flags, 0)
}

// confined lets a playlist name only what is in its own directory or below.
type confined struct{}

func (confined) resolve(playlist *url.URL, reference string) (*url.URL, error) {
	parsed, err := url.Parse(reference)
	if err != nil {
		parsed = &url.URL{Path: reference} // a file name with a bare percent sign
	}
	if parsed.Scheme != "" {
		return nil, errForeignScheme(parsed.Scheme)
	}
	joined := path.Join(path.Dir(playlist.Path), parsed.Path)
	if IsURL(reference) || parsed.Host != "" || path.IsAbs(parsed.Path) || !filepath.IsLocal(joined) {
		return nil, fault.Permanentf("the playlist names a file outside its own directory, which is not allowed")
	}
	return &url.URL{Path: joined}, nil
}

func errForeignScheme(scheme string) error {
	return fault.Permanentf("the playlist names a %.20s: URL, a protocol other than its own, which is not allowed", scheme)
}
