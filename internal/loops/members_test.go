package loops_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/loops"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

func TestLoopsGoOnWhileDNSHangs(t *testing.T) {
	story(t, 1, func(f *fleet) {
		var hangs atomic.Bool
		members := func(context.Context) ([]string, error) {
			if hangs.Load() {
				time.Sleep(2 * time.Second)
				return []string{"a"}, context.DeadlineExceeded
			}
			return []string{"a"}, nil
		}
		network := loops.Network{Self: "a", Members: members, Socket: socket{f, "a"}}
		go transmitter.New(transmitter.Config{Store: f.store, Loops: network}).Loop(f.t.Context())
		f.until(3)
		hangs.Store(true)
		f.until(9)
		f.Expect(f.during(2)).NotTo(BeEmpty())
		for number := 3; number < 9; number++ {
			f.Expect(f.during(number)).To(HaveLen(len(f.during(2))), "datagrams in slot %d", number)
		}
	})
}
