package allocation_test

import (
	"math"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/router/allocation"
)

func TestPriority(t *testing.T) {
	g := NewWithT(t)
	const weight = allocation.DefaultTemporalWeight
	g.Expect(allocation.Priority(weight, 0.75, 0.6)).To(BeNumerically("~", 2.028536, 1e-6))
	g.Expect(allocation.Priority(weight, 1, 0)).To(BeNumerically("~", 2.202797, 1e-6))
	g.Expect(allocation.Priority(weight, 0, 1)).To(BeNumerically("~", 1.515485, 1e-6))
	g.Expect(allocation.Priority(weight, 0, 0)).To(BeNumerically("~", 1))
	g.Expect(allocation.Priority(weight, 1, 1)).To(BeNumerically("~", math.E))
}

func TestAPolicyIsReadInAnyCase(t *testing.T) {
	g := NewWithT(t)
	var policy allocation.Policy
	g.Expect(policy.UnmarshalText([]byte("diffserv"))).To(Succeed())
	g.Expect(policy).To(Equal(allocation.DiffServ))
	g.Expect(policy.UnmarshalText([]byte("fair"))).To(MatchError(ContainSubstring(`"fair" is not one of Weighted`)))
}

func TestAPlayheadFollowsAPlayer(t *testing.T) {
	var p allocation.Playhead
	seconds := func(n int) time.Duration { return time.Duration(n) * time.Second }
	for _, step := range []struct {
		what              string
		at, position, due int
	}{
		{"it starts", 0, 100, 0},
		{"it fills its buffer", 1, 106, 5},
		{"another track is behind", 1, 102, 1},
		{"it plays on", 4, 110, 6},
		{"it has run dry", 20, 112, 0},
		{"it counts from there", 21, 116, 3},
		{"it seeks forward", 22, 300, 0},
		{"it fills its buffer again", 22, 304, 4},
		{"it seeks a little back", 22, 296, 0},
		{"it counts from there too", 23, 298, 1},
	} {
		NewWithT(t).Expect(p.Due(epoch.Add(seconds(step.at)), seconds(step.position))).To(Equal(seconds(step.due)), step.what)
	}
}
