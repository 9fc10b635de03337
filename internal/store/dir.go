package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
)

// Video is not secret, and another user's web server may be the one that reads it.
const (
	dirMode  = 0o755
	fileMode = 0o644
)

type dir struct {
	path string
	// pruning keeps Delete from removing a directory that Put has made but not yet filled.
	pruning sync.RWMutex
}

// NewDir returns a store that keeps each object as a file below path, which it creates if need be.
// Nothing outside path is read or written, whatever links it holds.
func NewDir(path string) (Store, error) {
	if path == "" {
		return nil, errors.New("the store's directory is not named")
	}
	absolute, err := filepath.Abs(path)
	if err == nil {
		err = os.MkdirAll(absolute, dirMode)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot use %s as a store: %w", path, explain(err))
	}
	return &dir{path: absolute}, nil
}

// within opens the directory afresh, so that a volume that has gone is an error and not an empty store.
func (d *dir) within(ctx context.Context, verb, key string, do func(*os.Root) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	root, err := os.OpenRoot(d.path)
	if err == nil {
		err = errors.Join(do(root), root.Close())
	}
	if err != nil {
		return fmt.Errorf("cannot %s %s in %s: %w", verb, key, d.path, explain(err))
	}
	return nil
}

func (d *dir) Get(ctx context.Context, key string) (data []byte, err error) {
	if err := CheckKey(key); err != nil {
		return nil, err
	}
	err = d.within(ctx, "read", key, func(root *os.Root) (err error) {
		data, err = readFile(root, key)
		if absent(err) {
			return ErrNotFound
		}
		return err
	})
	return data, err
}

func readFile(root *os.Root, name string) ([]byte, error) {
	file, err := root.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, fs.ErrNotExist
	case info.Size() > MaxObjectSize:
		return nil, ErrTooLarge
	}
	data := make([]byte, info.Size())
	_, err = io.ReadFull(file, data)
	return data, err
}

func (d *dir) Put(ctx context.Context, key string, data []byte) error {
	if err := CheckObject(key, data); err != nil {
		return err
	}
	return d.within(ctx, "write", key, func(root *os.Root) error {
		d.pruning.RLock()
		err := replaceFile(root, key, data)
		d.pruning.RUnlock()
		if err != nil {
			d.prune(root, path.Dir(key))
		}
		return err
	})
}

// replaceFile returns once the file, and the path to it, would survive a power cut.
func replaceFile(root *os.Root, name string, data []byte) error {
	parent := path.Dir(name)
	if err := makeDirs(root, parent); err != nil {
		return err
	}
	temporary := path.Join(parent, ".tmp-"+rand.Text())
	file, err := root.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, fileMode)
	if err != nil {
		return err
	}
	if _, err = file.Write(data); err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = root.Rename(temporary, name)
	}
	if err != nil {
		_ = root.Remove(temporary) // If it stays, it goes with its directory.
		return err
	}
	return syncDir(root, parent)
}

func makeDirs(root *os.Root, name string) error {
	if _, err := root.Stat(name); name == "." || !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	parent := path.Dir(name)
	if err := makeDirs(root, parent); err != nil {
		return err
	}
	if err := root.Mkdir(name, dirMode); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncDir(root, parent)
}

func syncDir(root *os.Root, name string) error {
	file, err := root.Open(name)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	// Some network file systems cannot sync a directory.
	if err := file.Sync(); !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil
}

func (d *dir) List(ctx context.Context, prefix string) (names []string, err error) {
	if err := CheckPrefix(prefix); err != nil {
		return nil, err
	}
	err = d.within(ctx, "list", prefix, func(root *os.Root) error {
		entries, err := fs.ReadDir(root.FS(), path.Clean(prefix))
		if absent(err) {
			return nil
		}
		for _, entry := range entries {
			switch {
			case CheckKey(entry.Name()) != nil: // A write under way, or not ours.
			case entry.IsDir():
				names = append(names, entry.Name()+"/")
			default:
				names = append(names, entry.Name())
			}
		}
		return err
	})
	slices.Sort(names)
	return names, err
}

func (d *dir) Delete(ctx context.Context, keyOrPrefix string) error {
	if err := CheckKeyOrPrefix(keyOrPrefix); err != nil {
		return err
	}
	name := strings.TrimSuffix(keyOrPrefix, "/")
	return d.within(ctx, "delete", keyOrPrefix, func(root *os.Root) error {
		info, err := root.Lstat(name)
		if absent(err) || err == nil && info.IsDir() != IsPrefix(keyOrPrefix) {
			return nil
		}
		if err := root.RemoveAll(name); err != nil {
			return err
		}
		if err := syncDir(root, path.Dir(name)); err != nil && !absent(err) {
			return err
		}
		d.prune(root, path.Dir(name))
		return nil
	})
}

// prune removes a directory, and those above it, while they are empty.
func (d *dir) prune(root *os.Root, name string) {
	d.pruning.Lock()
	defer d.pruning.Unlock()
	for ; name != "."; name = path.Dir(name) {
		if info, err := root.Lstat(name); err == nil && (!info.IsDir() || root.Remove(name) != nil) {
			return
		}
	}
}

func absent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

// explain gives a file system's error its meaning for the store.
func explain(err error) error {
	for _, full := range []error{syscall.ENOSPC, syscall.EDQUOT} {
		if errors.Is(err, full) {
			return fmt.Errorf("%w: %w", ErrFull, full)
		}
	}
	return err
}
