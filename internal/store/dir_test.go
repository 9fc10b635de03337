package store

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/onsi/gomega"
	"golang.org/x/sync/errgroup"
)

func newDir(t *testing.T) (Store, string) {
	t.Helper()
	root := filepath.Join(t.TempDir(), "new", "store")
	s, err := NewDir(root)
	if err != nil {
		t.Fatal(err)
	}
	return s, root
}

func TestLinksDoNotLeadOutOfTheDirectory(t *testing.T) {
	g := gomega.NewWithT(t)
	s, root := newDir(t)
	outside := t.TempDir()
	g.Expect(os.WriteFile(filepath.Join(outside, "file"), []byte("mine"), 0o600)).To(gomega.Succeed())
	g.Expect(os.Symlink(outside, filepath.Join(root, "link"))).To(gomega.Succeed())

	g.Expect(s.Get(t.Context(), "link/file")).Error().To(gomega.HaveOccurred())
	g.Expect(s.List(t.Context(), "link/")).Error().To(gomega.HaveOccurred())
	g.Expect(s.Put(t.Context(), "link/file", nil)).NotTo(gomega.Succeed())
	g.Expect(s.Delete(t.Context(), "link/file")).NotTo(gomega.Succeed())
	g.Expect(os.ReadFile(filepath.Join(outside, "file"))).To(gomega.BeEquivalentTo("mine"))
}

func TestAVanishedDirectoryIsNotAnEmptyStore(t *testing.T) {
	g := gomega.NewWithT(t)
	s, root := newDir(t)
	g.Expect(os.Remove(root)).To(gomega.Succeed())
	g.Expect(s.Get(t.Context(), "a")).Error().To(gomega.And(gomega.HaveOccurred(), gomega.Not(gomega.MatchError(ErrNotFound))))
	g.Expect(s.List(t.Context(), "a/")).Error().To(gomega.HaveOccurred())
}

func TestAFailedWriteLeavesNoFile(t *testing.T) {
	g := gomega.NewWithT(t)
	s, root := newDir(t)
	g.Expect(s.Put(t.Context(), "a/b/c", nil)).To(gomega.Succeed())
	g.Expect(s.Put(t.Context(), "a/b", []byte("a directory is in the way"))).NotTo(gomega.Succeed())
	g.Expect(os.ReadDir(filepath.Join(root, "a"))).To(gomega.HaveLen(1))
}

func TestDeletingDoesNotDisturbANeighboursWrite(t *testing.T) {
	s, _ := newDir(t)
	var group errgroup.Group
	for worker := range 4 {
		group.Go(func() error {
			key := fmt.Sprintf("a/b/%d/object", worker)
			for range 25 {
				if err := s.Put(t.Context(), key, nil); err != nil {
					return err
				}
				if err := s.Delete(t.Context(), key); err != nil {
					return err
				}
			}
			return nil
		})
	}
	gomega.NewWithT(t).Expect(group.Wait()).To(gomega.Succeed())
}

func TestAFullDiskSaysSo(t *testing.T) {
	for _, errno := range []error{syscall.ENOSPC, syscall.EDQUOT} {
		err := explain(&fs.PathError{Op: "write", Path: ".tmp-1", Err: errno})
		gomega.NewWithT(t).Expect(err).To(gomega.And(gomega.MatchError(ErrFull), gomega.MatchError(errno)))
	}
}

func FuzzCheckKey(f *testing.F) {
	for _, seed := range []string{"v1/channels/a/manifest.json", "../a", "a//b", "/a", "a/.."} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, key string) {
		if CheckKey(key) == nil && (!filepath.IsLocal(key) || path.Clean(key) != key) {
			t.Errorf("accepted %q", key)
		}
	})
}
