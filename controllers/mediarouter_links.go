package controllers

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/router/placement"
)

// maxOverlaps is as many as fit in a message.
const maxOverlaps = 6

// mesh is the routers of one Swarm, in order of name, as one reconciliation sees them.
type mesh struct {
	members []*member
	graph   placement.Graph
	// leftOut are the channels past maxPlacedTitles.
	leftOut []*shoalv1.VideoChannel
}

// member must leave its MediaRouter as it is, since that is the cache's.
type member struct {
	*shoalv1.MediaRouter
	view routerView
	// selector picks the channels that it wants. A router with no link wants none.
	selector labels.Selector
}

// links is what became of the lists of neighbours.
type links struct {
	// neighbors has every link. oneSided has those of them that only one end lists.
	neighbors, oneSided []string
	// ignored explains each name in the router's list that gives no link.
	ignored []string
	onCycle bool
}

func newMesh(swarm string, routers []shoalv1.MediaRouter) *mesh {
	m, swarms := &mesh{}, map[string]string{}
	for i := range routers {
		if router := &routers[i]; router.DeletionTimestamp == nil {
			if swarms[router.Name] = string(router.Spec.SwarmRef.Name); swarms[router.Name] == swarm {
				m.members = append(m.members, &member{MediaRouter: router, view: routerView{uid: router.UID, generation: router.Generation}})
			}
		}
	}
	slices.SortFunc(m.members, func(a, b *member) int { return cmp.Compare(a.Name, b.Name) })
	m.link(swarms)
	for i, member := range m.members {
		m.describeLinks(i)
		member.chooseChannels()
	}
	m.findOverlaps()
	return m
}

// link is given the Swarm of each router in the namespace.
func (m *mesh) link(swarms map[string]string) {
	m.graph = make(placement.Graph, len(m.members))
	for i, from := range m.members {
		for _, listed := range from.Spec.Neighbors {
			name, view := string(listed), &from.view
			switch j, found := slices.BinarySearchFunc(m.members, name, func(m *member, name string) int { return cmp.Compare(m.Name, name) }); {
			case name == from.Name:
				view.ignored = append(view.ignored, name+" is this router itself")
			case found:
				m.graph.Link(i, j)
			case swarms[name] != "":
				view.ignored = append(view.ignored, name+" belongs to Swarm "+swarms[name])
			default:
				view.ignored = append(view.ignored, name+" does not exist")
			}
		}
	}
}

func (m *mesh) describeLinks(i int) {
	self := m.members[i]
	lists := func(a, b *member) bool { return slices.Contains(a.Spec.Neighbors, shoalv1.ObjectName(b.Name)) }
	for _, j := range m.graph[i] {
		other := m.members[j]
		if self.view.neighbors = append(self.view.neighbors, other.Name); lists(self, other) != lists(other, self) {
			self.view.oneSided = append(self.view.oneSided, other.Name)
		}
	}
	self.view.onCycle = m.graph.OnCycle(i)
}

func (m *member) chooseChannels() {
	m.selector = labels.Nothing()
	if len(m.view.neighbors) == 0 {
		return
	}
	selector, err := metav1.LabelSelectorAsSelector(cmp.Or(m.Spec.Mesh.ChannelSelector, &metav1.LabelSelector{}))
	if err != nil {
		m.view.shortfall = *stalling(shoalv1.InvalidSelectorReason, "mesh.channelSelector selects nothing: %v", err)
		return
	}
	m.selector = selector
}

// findOverlaps sweeps the subnets in order of address. Two prefixes overlap only if one holds the other.
func (m *mesh) findOverlaps() {
	type claim struct {
		netip.Prefix
		by *member
	}
	var claims, enclosing []claim
	for _, member := range m.members {
		for _, subnet := range member.Spec.Subnets {
			if prefix, err := netip.ParsePrefix(subnet); err == nil {
				claims = append(claims, claim{prefix.Masked(), member})
			}
		}
	}
	slices.SortStableFunc(claims, func(a, b claim) int { return cmp.Or(a.Addr().Compare(b.Addr()), a.Bits()-b.Bits()) })
	for _, inner := range claims {
		enclosing = slices.DeleteFunc(enclosing, func(outer claim) bool { return !outer.Overlaps(inner.Prefix) })
		for _, outer := range enclosing {
			// The trackers take the longest prefix, and of equal ones the first name.
			winner := inner.by
			if outer.Bits() == inner.Bits() {
				winner = outer.by
			}
			for _, pair := range [][2]claim{{inner, outer}, {outer, inner}} {
				if own, other := pair[0], pair[1]; own.by != other.by && len(own.by.view.overlaps) < maxOverlaps {
					own.by.view.overlaps = append(own.by.view.overlaps,
						fmt.Sprintf("%s overlaps %s of %s, and viewers in both go to %s", own.Prefix, other.Prefix, other.by.Name, winner.Name))
				}
			}
		}
		enclosing = append(enclosing, inner)
	}
}
