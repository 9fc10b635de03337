package loops

import (
	"strconv"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/engine/broadcast"
	"github.com/shoalvideo/shoal/internal/library"
)

func TestPastTheMostLoopsEveryTitleKeepsItsFirstOnes(t *testing.T) {
	const titles = 16
	var owned []loop
	for title := range titles {
		c := &channel{programme: &programme{title: &library.Title{Channel: strconv.Itoa(title)}, Layout: broadcast.Layout{Rate: 1000}}}
		for number := range broadcast.MaxLoops {
			owned = append(owned, loop{c, number})
		}
	}
	admitted, wanted := admit(owned, 1e9)
	g := NewWithT(t)
	g.Expect(admitted).To(And(HaveLen(MaxLoops), HaveEach(WithTransform(func(l loop) int { return l.number }, BeNumerically("<", MaxLoops/titles)))))
	g.Expect(float64(wanted)).To(BeNumerically("~", titles*broadcast.MaxLoops*1200, 1))
}
