// Package allocation decides which block crosses a narrow link next, and when. It follows the
// media-aware router in Osama Abboud, "Quality Adaptation in Peer-to-Peer Video Streaming",
// whose equation numbers are in parentheses. It is pure.
package allocation

import (
	"errors"
	"math"
	"strings"
	"time"

	"github.com/shoalvideo/shoal/internal/wire"
)

// DefaultTemporalWeight is the T that did best in the thesis.
const DefaultTemporalWeight = 0.7

// Priority is P (5.6), from 1 to e. Its inputs run from 0 to 1: T, how soon the block
// is due (P_T), and how low its layer is (P_Q).
func Priority(temporalWeight, temporal, quality float64) float64 {
	return temporalWeight*math.Exp(temporal) + (1-temporalWeight)*math.Exp(quality)
}

// Unstated is P_T and P_Q for a request that gives none. It is the same for all of a plain player's requests:
// such a player picks its quality by how fast the last segment came, and stalls if that one was favoured.
const Unstated = 0.5

// standInDue is the deadline under Weighted of a viewer that gives none, and so cannot be declined. It takes no notice of
// an empty buffer, or one that asks for too much would be rescued at its high quality again and again, at the cost of the rest.
// It is always pressing, but behind the viewers that say they are about to stall.
func standInDue(u wire.Urgency) time.Duration { return seconds(9 - 4*u.Quality - u.Temporal) }

// Policy is an order in which waiting blocks cross the link.
type Policy string

// The policies. The zero value means Weighted. FIFO and DiffServ are for comparison:
// they decline nothing, and do not protect clients from each other.
const (
	// Weighted shares the link in proportion to priority, after the blocks without which a viewer would soon stall.
	Weighted Policy = "Weighted"
	// Strict sends the block of the highest priority.
	Strict Policy = "Strict"
	// FIFO sends blocks in the order they were asked for.
	FIFO Policy = "FIFO"
	// DiffServ is FIFO in two classes: the blocks that are due within 7 s, then the rest.
	DiffServ Policy = "DiffServ"
)

// MarshalText implements encoding.TextMarshaler.
func (p Policy) MarshalText() ([]byte, error) { return []byte(p), nil }

// UnmarshalText reads a policy's name, in any case.
func (p *Policy) UnmarshalText(text []byte) error {
	for _, known := range []Policy{Weighted, Strict, FIFO, DiffServ} {
		if strings.EqualFold(string(text), string(known)) {
			*p = known
			return nil
		}
	}
	return errors.New(`"` + string(text) + `" is not one of Weighted, Strict, FIFO and DiffServ`)
}

func (p Policy) mediaAware() bool { return p == Weighted || p == Strict }
