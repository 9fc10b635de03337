package wire_test

import (
	"net/url"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/wire"
)

func parseUrgency(query string, defaults wire.Urgency) (wire.Urgency, error) {
	values, _ := url.ParseQuery(query)
	return wire.ParseUrgency(values.Get, defaults)
}

func TestUrgencyTravelsInAQuery(t *testing.T) {
	g := NewWithT(t)
	u := wire.Urgency{Temporal: 0.75, Quality: 0.6, Due: 3500 * time.Millisecond, Optional: true}
	g.Expect(u.Query()).To(Equal("pt=0.750&pq=0.600&due=3500&optional=1"))
	g.Expect(parseUrgency(u.Query(), wire.Urgency{})).To(Equal(u))
	g.Expect(parseUrgency("", u)).To(Equal(u))
	g.Expect(parseUrgency(wire.Urgency{Due: 3 * time.Hour}.Query(), wire.Urgency{})).To(HaveField("Due", wire.MaxDue))
	for _, query := range []string{"pt=2", "pq=-0.1", "pt=NaN", "pq=high", "due=-1", "due=1.5", "due=3600001", "optional=yes"} {
		g.Expect(parseUrgency(query, u)).Error().To(HaveOccurred(), query)
	}
}

func FuzzParseUrgency(f *testing.F) {
	f.Add("pt=0.750&pq=0.600&due=3500&optional=1")
	f.Add("pt=NaN&due=9223372036854775807")
	f.Fuzz(func(t *testing.T, query string) {
		if u, err := parseUrgency(query, wire.Urgency{}); err == nil {
			NewWithT(t).Expect(parseUrgency(u.Query(), wire.Urgency{})).To(And(
				HaveField("Temporal", BeNumerically("~", u.Temporal, 0.001)), HaveField("Due", u.Due), HaveField("Optional", u.Optional)))
		}
	})
}
