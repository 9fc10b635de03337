package controllers

import (
	"fmt"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/utils/ptr"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/router/placement"
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/titles"
)

// cellSlack is the disk space that the last block of a cell wastes, at the most.
const cellSlack = 4 << 10

// meshTitle is a channel as the placement sees it.
type meshTitle struct {
	plan.Title
	sizes  []int64
	labels labels.Set
}

// partSizes goes by the title's mean rate, since exact sizes would take its whole manifest.
// A router has room above its replicaPercent for parts that turn out larger.
func partSizes(m *manifest.Manifest) (sizes []int64) {
	perPiece := titles.Rate(m, titles.Outermost(m))/8*m.Duration/float64(m.Pieces) + float64(len(m.Cells)*cellSlack)
	for part := range placement.PartsOf(m.Pieces) {
		first, end := placement.Pieces(m.Pieces, part)
		sizes = append(sizes, int64(perPiece)*int64(end-first))
	}
	return sizes
}

// plan places the titles, moving as little as it can of what the routers were told. It is nil with no router.
func (m *mesh) plan(titles []meshTitle, told *plan.Mesh) *plan.Mesh {
	if len(m.members) == 0 {
		return nil
	}
	planned := &plan.Mesh{Routers: map[string]plan.Member{}}
	held, wanted := m.holders(told), make([]placement.Title, len(titles))
	for i, title := range titles {
		planned.Titles = append(planned.Titles, title.Title)
		wanted[i] = placement.Title{Sizes: title.sizes, Held: held[title.Channel]}
		for _, member := range m.members {
			wanted[i].Unwanted = append(wanted[i].Unwanted, !member.selector.Matches(title.labels))
		}
	}
	routers := make([]placement.Router, len(m.members))
	for i, member := range m.members {
		routers[i] = member.offer()
	}
	placed := placement.Place(m.graph, routers, wanted)

	feeds := m.graph.Flood(func(i int) bool { return m.members[i].broadcastParts() > 0 })
	for i, member := range m.members {
		entry := plan.Member{Role: m.role(i, feeds[i])}
		var lacking []string
		for t, parts := range placed {
			kept, missed := shareOf(parts, i)
			if entry.Parts = append(entry.Parts, kept); missed != 0 {
				lacking = append(lacking, fmt.Sprintf("%s %v", titles[t].Channel, numbered(missed)))
			}
		}
		planned.Routers[member.Name] = entry
		member.noteShortfall(lacking, m.leftOut)
	}
	return planned
}

func shareOf(parts []placement.Part, router int) (kept, missed plan.Parts) {
	for n, part := range parts {
		if _, found := slices.BinarySearch(part.Holders, router); found {
			kept = kept.With(n)
		}
		if _, found := slices.BinarySearch(part.Unserved, router); found {
			missed = missed.With(n)
		}
	}
	return kept, missed
}

// numbered lists parts as users count them.
func numbered(parts plan.Parts) (numbers []int32) {
	for _, part := range parts.List() {
		numbers = append(numbers, count(part+1))
	}
	return numbers
}

func (m *member) noteShortfall(lacking []string, leftOut []*shoalv1.VideoChannel) {
	if lacking != nil {
		m.view.shortfall = *stalling(shoalv1.NoRoomReason,
			"Raise cache.size or mesh.replicaPercent, or narrow mesh.channelSelector: no router near enough has room for these parts: %s",
			shorten(strings.Join(lacking, ", ")))
	} else if slices.ContainsFunc(leftOut, func(c *shoalv1.VideoChannel) bool { return m.selector.Matches(labels.Set(c.Labels)) }) {
		m.view.shortfall = *stalling(shoalv1.NoRoomReason, "Narrow mesh.channelSelector: only a Swarm's newest %d selected channels are placed", maxPlacedTitles)
	}
}

// holders returns, by channel and part, who was told to keep it. A new manager learns that from the statuses.
func (m *mesh) holders(told *plan.Mesh) map[string][][]int {
	held := map[string][][]int{}
	add := func(channel string, part, router int) {
		if held[channel] == nil {
			held[channel] = make([][]int, placement.Parts)
		}
		if part >= 0 && part < placement.Parts {
			held[channel][part] = append(held[channel][part], router)
		}
	}
	for i, member := range m.members {
		if told != nil {
			for _, share := range told.For(member.Name).Shares {
				for _, part := range share.Parts.List() {
					add(share.Channel, part, i)
				}
			}
		} else if status := member.Status.Mesh; status != nil {
			for _, share := range status.Placement {
				for _, number := range share.Planned {
					add(share.Channel, int(number)-1, i)
				}
			}
		}
	}
	return held
}

func (m *member) broadcastParts() int { return int(ptr.Deref(m.Spec.Mesh.BroadcastParts, 0)) }

func (m *member) offer() placement.Router {
	return placement.Router{
		Space:   m.Spec.Cache.Size.Value() * int64(ptr.Deref(m.Spec.Mesh.ReplicaPercent, 0)) / 100,
		MaxHops: int(m.Spec.Mesh.MaxHops),
		// A router keeps what is broadcast, so the last such part is the one that has to be at hand.
		Broadcast: max(m.broadcastParts()-1, 0),
	}
}

func (m *mesh) role(i, feed int) plan.Role {
	self := m.members[i]
	given := self.Spec
	role := plan.Role{
		MaxHops: int(given.Mesh.MaxHops), Bandwidth: given.Mesh.Bandwidth.Value(), Broadcast: self.broadcastParts(),
		TimeShifting: ptr.Deref(given.Mesh.TimeShifting, true), ClientCaching: ptr.Deref(given.Mesh.ClientCaching, true),
	}
	for _, j := range m.graph[i] {
		if url := children.NeighborURL(self.MediaRouter, m.members[j].MediaRouter); url != "" {
			role.Neighbors = append(role.Neighbors, plan.Neighbor{Name: m.members[j].Name, URL: url})
		}
	}
	if feed >= 0 {
		role.Feed = m.members[feed].Name
	}
	if given.External {
		role.Settings = &plan.Settings{
			URL: children.ExternalURL(self.MediaRouter), Subnets: given.Subnets, Uplink: given.Uplink.Value(), CacheSize: given.Cache.Size.Value(),
			Policy: given.Priority.Policy, TemporalWeight: given.Priority.TemporalWeight.Float(),
		}
	}
	return role
}

// views is given the last mesh that the routers were told, and why they cannot be told this one, if so.
func (m *mesh) views(told *plan.Mesh, untold *obstacle) map[string]routerView {
	views := map[string]routerView{}
	for _, member := range m.members {
		view := member.view
		if view.known = told != nil; view.known {
			view.shares = told.For(member.Name).Shares
		}
		view.untold = ptr.Deref(untold, obstacle{})
		views[member.Name] = view
	}
	return views
}
