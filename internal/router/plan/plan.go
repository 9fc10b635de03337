// Package plan is what the operator tells the routers of a Swarm. It writes a Mesh to the store as a
// directive, and the trackers hand each router its own Plan.
package plan

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"math/bits"
	"net/url"

	"github.com/shoalvideo/shoal/internal/stats"
)

// Directive is the name under which a Mesh is stored.
const Directive = "routers"

// Pattern is the trackers' route that serves a Plan, with the router token as bearer.
const Pattern = "GET " + stats.RouterPath + "/{name}/plan"

// Path is where a router finds its Plan, under the Swarm's base URL.
func Path(router string) string { return stats.RouterPath + "/" + url.PathEscape(router) + "/plan" }

// Mesh has the plans of all routers, and names each title once.
type Mesh struct {
	Titles  []Title           `json:"titles,omitempty"`
	Routers map[string]Member `json:"routers,omitempty"`
}

// Title is one revision of a channel.
type Title struct {
	Channel  string `json:"channel"`
	Revision string `json:"revision"`
}

// Member is one router of a Mesh.
type Member struct {
	Role
	// Parts runs beside the titles.
	Parts []Parts `json:"parts,omitempty"`
}

// Plan is all that one router is told. With the zero value it works alone.
type Plan struct {
	Role
	Shares []Share `json:"shares,omitempty"`
}

// Role is how a router works with others.
type Role struct {
	Neighbors []Neighbor `json:"neighbors,omitempty"`
	// MaxHops is how far it looks for a block.
	MaxHops int `json:"maxHops,omitempty"`
	// Bandwidth caps, in bit/s, what it sends to its neighbours.
	Bandwidth     int64 `json:"bandwidth,omitempty"`
	TimeShifting  bool  `json:"timeShifting,omitempty"`
	ClientCaching bool  `json:"clientCaching,omitempty"`
	// Broadcast is the number of first parts that it gets from the neighbour named Feed.
	// With no Feed, it is their source.
	Broadcast int    `json:"broadcast,omitempty"`
	Feed      string `json:"feed,omitempty"`
	// Settings is for a router outside the cluster. A pod has them as flags.
	Settings *Settings `json:"settings,omitempty"`
}

// Neighbor is a router that is one hop away.
type Neighbor struct {
	Name string `json:"name"`
	URL  string `json:"url"`
}

// Settings stand in for the flags of the same names.
type Settings struct {
	URL            string   `json:"url"`
	Subnets        []string `json:"subnets,omitempty"`
	Uplink         int64    `json:"uplink"`
	Policy         string   `json:"policy"`
	TemporalWeight float64  `json:"temporalWeight"`
	CacheSize      int64    `json:"cacheSize"`
}

// Share is what a router keeps of one title.
type Share struct {
	Title
	Parts Parts `json:"parts"`
}

// Parts is a set of a title's parts, with a bit for each. The first part is number 0.
type Parts uint32

// Has reports whether a part is in the set.
func (p Parts) Has(part int) bool { return p>>part&1 != 0 }

// With returns the set with a part added.
func (p Parts) With(part int) Parts { return p | 1<<part }

// List returns the parts in rising order.
func (p Parts) List() (parts []int) {
	for rest := uint32(p); rest != 0; rest &= rest - 1 {
		parts = append(parts, bits.TrailingZeros32(rest))
	}
	return parts
}

// For returns a router's plan, which is empty if the mesh does not have that router.
func (m Mesh) For(router string) Plan {
	member := m.Routers[router]
	p := Plan{Role: member.Role}
	for i, parts := range member.Parts[:min(len(member.Parts), len(m.Titles))] {
		if parts != 0 {
			p.Shares = append(p.Shares, Share{Title: m.Titles[i], Parts: parts})
		}
	}
	return p
}

// ID differs between plans that differ.
func (p Plan) ID() string { return digest(p) }

// SharesID differs between plans whose shares differ. A router's report of what it holds cites it.
func (p Plan) SharesID() string { return digest(Plan{Shares: p.Shares}) }

func digest(p Plan) string {
	data, _ := json.Marshal(p) // A plan is read from JSON or from a resource, so it has no NaN.
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:8])
}
