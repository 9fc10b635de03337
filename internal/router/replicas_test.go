package router_test

import (
	"os"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/testtitle"
)

const wholeFilm = 1<<pieces - 1

// keepTheFilm starts the router with a plan to hold every part.
func (f *fixture) keepTheFilm() (stop func()) {
	f.Expect(f.config.StorePlan(plan.Plan{Shares: []plan.Share{{Title: plan.Title{Channel: "film", Revision: "one"}, Parts: wholeFilm}}})).To(Succeed())
	f.restart()
	return swarmtest.Background(f.t, f.router.FollowPlans)
}

func (f *fixture) timesAskedForPart(number int) []time.Time {
	return f.timesAsked(f.film.Path(layout.Part("one", number)))
}

func TestPreloadingKeepsToTheUplinkWithManifestsToo(t *testing.T) {
	story(t, func(f *fixture) {
		const bytesPerSecond = 500
		f.config.Uplink = 8 * bytesPerSecond
		f.keepTheFilm()
		time.Sleep(time.Minute)
		size := f.get(f.film.Path(layout.Part("one", 1))).Body.Len()
		f.Expect(f.timesAskedForPart(2)[0].Sub(f.timesAskedForPart(1)[0]).Seconds()).To(BeNumerically("~", float64(size)/bytesPerSecond, 0.2))
	})
}

func TestARestartTakesNoPartOfAManifestOverTheLink(t *testing.T) {
	story(t, func(f *fixture) {
		stop := f.keepTheFilm()
		time.Sleep(time.Minute)
		stop()
		f.keepTheFilm()
		synctest.Wait()
		f.Expect(f.router.Stats().Mesh.Held).To(Equal([]uint32{wholeFilm}))
		for number := range f.film.Parts() {
			f.Expect(f.timesAskedForPart(number)).To(HaveLen(1))
		}
	})
}

func TestAWrongManifestPartOnDiskIsFetchedAgain(t *testing.T) {
	story(t, func(f *fixture) {
		f.Expect(f.router.PutDocument("film", layout.Part("one", 1), []byte(`{"error":"please log in"}`))).To(Succeed())
		f.keepTheFilm()
		time.Sleep(time.Minute)
		f.Expect(f.router.Stats().Mesh.Held).To(Equal([]uint32{wholeFilm}))
	})
}

func TestACacheThatCannotBeWrittenCostsTheLinkLittle(t *testing.T) {
	story(t, func(f *fixture) {
		f.config.Uplink = 1e9
		f.down.Store(true)
		f.keepTheFilm()
		synctest.Wait()
		f.Expect(os.RemoveAll(f.config.CacheDir)).To(Succeed())
		f.down.Store(false)
		time.Sleep(time.Second)
		before := f.transmitter.Usage().BlockRequests
		time.Sleep(10 * time.Second)
		f.Expect(f.transmitter.Usage().BlockRequests - before).To(BeNumerically("<=", testtitle.BlocksPerPiece))
		f.Expect(f.router.Stats().Mesh.Problem).To(HaveSuffix("the cache cannot be written"))

		f.Expect(os.Mkdir(f.config.CacheDir, 0o700)).To(Succeed())
		time.Sleep(11 * time.Second)
		f.Expect(f.router.Stats().Mesh).To(And(HaveField("Held", []uint32{wholeFilm}), HaveField("Problem", "")))
	})
}

func TestATitleThatIsDeletedWhileItLoadsIsGivenUp(t *testing.T) {
	story(t, func(f *fixture) {
		f.keepTheFilm()
		time.Sleep(5 * time.Second)
		f.Expect(catalog.Delete(t.Context(), f.store, "film")).To(Succeed())
		time.Sleep(time.Minute)
		f.Expect(f.router.Stats().Mesh.Problem).To(ContainSubstring("not found"))
		f.Expect(f.router.Stats().CachedBlocks).To(BeNumerically("<", pieces*testtitle.BlocksPerPiece/2))
	})
}
