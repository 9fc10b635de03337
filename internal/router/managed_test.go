package router_test

import (
	"context"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/router"
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/testtitle"
)

// settle gives the router's MediaRouter a link of one block a second, unless a change says otherwise.
func (f *fixture) settle(change func(*plan.Settings)) {
	settings := plan.Settings{
		URL: "http://shop.test", Subnets: []string{"10.9.0.0/16"}, Uplink: 8 * testtitle.BlockSize, Policy: "Strict", TemporalWeight: 0.5, CacheSize: 1 << 20,
	}
	change(&settings)
	f.plan.Store(&plan.Plan{Role: plan.Role{Settings: &settings}})
}

func asIs(*plan.Settings) {}

func (f *fixture) manage() (_ *router.Managed, stop func()) {
	m, err := router.NewManaged(f.t.Context(), f.config)
	f.Expect(err).NotTo(HaveOccurred())
	f.handler = m.Handler()
	return m, swarmtest.Background(f.t, m.Run)
}

func TestAManagedRouterWaitsForItsMediaRouter(t *testing.T) {
	story(t, func(f *fixture) {
		f.plan.Store(&plan.Plan{})
		waiting, cancel := context.WithTimeout(f.t.Context(), time.Minute)
		defer cancel()
		f.Expect(router.NewManaged(waiting, f.config)).Error().To(MatchError(context.DeadlineExceeded))

		time.AfterFunc(time.Minute, func() { f.settle(asIs) })
		_, stop := f.manage()
		defer stop()
		f.Expect(<-f.reports).To(And(HaveField("URL", "http://shop.test"), HaveField("Subnets", []string{"10.9.0.0/16"})))
	})
}

func TestAManagedRouterTakesNewSettingsWithoutFailingARequest(t *testing.T) {
	story(t, func(f *fixture) {
		f.settle(asIs)
		m, stop := f.manage()
		defer stop()
		var last <-chan float64
		for piece := range 8 {
			last = f.ask(piece, urgent)
		}
		f.settle(func(s *plan.Settings) { s.Uplink, s.CacheSize = 1e9, 3.5*testtitle.BlockSize })
		time.Sleep(4 * time.Second)
		f.Expect(<-f.ask(8, urgent) + <-f.ask(9, urgent)).To(BeNumerically("<", 0.1))
		f.Expect(<-last).To(BeNumerically("~", 7, 0.5))
		f.Expect(<-f.ask(7, urgent)).To(BeZero())
		f.Expect(m.Stats()).To(And(HaveField("Fetches", int64(2)), HaveField("CachedBlocks", int64(3))))
	})
}

func TestAManagedRouterClaimsNoViewersWithoutSettingsThatItCanUse(t *testing.T) {
	for name, spoil := range map[string]func(*fixture){
		"deleted":        func(f *fixture) { f.plan.Store(&plan.Plan{}) },
		"unknown policy": func(f *fixture) { f.settle(func(s *plan.Settings) { s.Policy = "Newer" }) },
	} {
		t.Run(name, func(t *testing.T) {
			story(t, func(f *fixture) {
				f.settle(asIs)
				_, stop := f.manage()
				defer stop()
				spoil(f)
				time.Sleep(4 * time.Second)
				reports := len(f.reports)
				time.Sleep(time.Minute)
				f.Expect(f.reports).To(HaveLen(reports))
				<-f.ask(0, urgent)

				f.settle(asIs)
				time.Sleep(4 * time.Second)
				f.Expect(len(f.reports)).To(BeNumerically(">", reports))
			})
		})
	}
}

func TestAManagedRouterStartsAtOnceWhileItsLinkIsDown(t *testing.T) {
	story(t, func(f *fixture) {
		f.settle(asIs)
		_, stop := f.manage()
		<-f.ask(0, urgent)
		stop()
		f.hanging.Store(true)
		began := time.Now()
		m, stop := f.manage()
		defer stop()
		f.Expect(time.Since(began)).To(Equal(time.Second))
		f.Expect(m.Stats().URL).To(Equal("http://shop.test"))
		<-f.ask(0, urgent)
	})
}
