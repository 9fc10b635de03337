package blockcache

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

func (c *Cache) scan() error {
	if err := os.MkdirAll(c.dir, 0o755); err != nil {
		return err
	}
	// Find out now, and not at every block, if the directory cannot be written. A full one can still be read.
	if probe, err := os.CreateTemp(c.dir, "*"+partialSuffix); err == nil {
		_ = probe.Close()
	} else if !diskFull(err) {
		return err
	}
	listed, err := os.ReadDir(c.dir)
	if err != nil {
		return err
	}
	var files []fs.FileInfo
	for _, file := range listed {
		if strings.HasSuffix(file.Name(), partialSuffix) {
			_ = os.Remove(filepath.Join(c.dir, file.Name()))
		} else if info, err := file.Info(); err == nil && info.Mode().IsRegular() {
			files = append(files, info)
		}
	}
	slices.SortFunc(files, func(a, b fs.FileInfo) int { return a.ModTime().Compare(b.ModTime()) })
	// Documents count as the newest: if the limit has shrunk, the blocks that stay are of no use without them.
	for _, documents := range []bool{false, true} {
		for _, file := range files {
			if k, ok := parseFileName(file.Name()); ok && k.document == documents {
				c.add(k, &entry{size: onDisk(file.Size()), stamped: file.ModTime()})
			}
		}
	}
	c.shrinkTo(c.limit)
	return nil
}

func parseFileName(name string) (key, bool) {
	hash, err := hex.DecodeString(strings.TrimSuffix(name, filepath.Ext(name)))
	if err != nil || len(hash) != sha256.Size {
		return key{}, false
	}
	k := key{hash: Hash(hash), document: filepath.Ext(name) == documentSuffix}
	return k, k.fileName() == name
}

// writeFile does not sync: a file that a power cut spoils fails its hash, and is fetched again.
func writeFile(path string, data []byte) error {
	file, err := os.CreateTemp(filepath.Dir(path), "*"+partialSuffix)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		_ = os.Remove(file.Name())
	}
	return err
}

func diskFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
}

func onDisk(size int64) int64 { return (size + allocationUnit - 1) / allocationUnit * allocationUnit }
