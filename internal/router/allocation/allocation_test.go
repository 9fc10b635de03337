package allocation_test

import (
	"math"
	"testing"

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
