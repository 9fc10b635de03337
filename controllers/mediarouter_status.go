package controllers

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/stats"
)

// routerFigures has all that a router's status takes from its report.
type routerFigures struct {
	url        string
	congested  bool
	hitPercent int32
	hits       shoalv1.RouterHits
	mesh       string
}

func figuresOfRouter(router stats.Router) routerFigures {
	mesh, hits := router.Mesh, router.Requests-router.Fetches
	return routerFigures{
		url: router.URL, congested: router.Congested, hitPercent: percent(float64(hits) / float64(max(1, router.Requests))),
		hits: shoalv1.RouterHits{
			Cache: max(0, hits-mesh.NeighborHits-mesh.PeerHits), Neighbors: mesh.NeighborHits, Peers: mesh.PeerHits, Misses: router.Fetches,
		},
		mesh: fmt.Sprint(mesh.Shares, mesh.Held, mesh.Unreachable, mesh.Problem),
	}
}

func figuresOfRouters(report stats.Swarm) map[string]routerFigures {
	figures := map[string]routerFigures{}
	for _, router := range report.Routers {
		figures[router.Name] = figuresOfRouter(router)
	}
	return figures
}

func showRouterFigures(router *shoalv1.MediaRouter, report stats.Router) {
	figures := figuresOfRouter(report)
	router.Status.Congested, router.Status.HitPercent, router.Status.Hits = figures.congested, figures.hitPercent, figures.hits
}

// showMesh sets the conditions of the mesh, and the placement.
func showMesh(router *shoalv1.MediaRouter, view routerView, report stats.Mesh) {
	if view.overlaps == nil {
		meta.RemoveStatusCondition(&router.Status.Conditions, shoalv1.SubnetsOverlapCondition)
	} else {
		setCondition(router, shoalv1.SubnetsOverlapCondition, metav1.ConditionTrue, shoalv1.SharedAddressesReason, strings.Join(view.overlaps, "; "))
	}
	showLinks(router, view.links, report.Unreachable)
	if view.neighbors == nil {
		router.Status.Mesh = nil
		meta.RemoveStatusCondition(&router.Status.Conditions, shoalv1.ReplicasPlacedCondition)
		return
	}
	status := cmp.Or(router.Status.Mesh, &shoalv1.RouterMeshStatus{})
	if view.known {
		status = placementOf(view.shares, report)
	}
	router.Status.Mesh, status.Neighbors = status, slices.Clone(view.neighbors)

	progress := fmt.Sprintf("Holds %d of its %d parts", status.HeldParts, status.PlannedParts)
	switch problem := cmp.Or(view.untold, view.shortfall); {
	case problem.reason != "":
		setCondition(router, shoalv1.ReplicasPlacedCondition, metav1.ConditionFalse, problem.reason, problem.message)
	case status.HeldParts == status.PlannedParts:
		setCondition(router, shoalv1.ReplicasPlacedCondition, metav1.ConditionTrue, shoalv1.HeldReason, progress)
	default:
		setCondition(router, shoalv1.ReplicasPlacedCondition, metav1.ConditionFalse, shoalv1.PreloadingReason,
			strings.TrimSuffix(progress+": "+report.Problem, ": "))
	}
}

func showLinks(router *shoalv1.MediaRouter, l links, unreachable []string) {
	status, reason := metav1.ConditionTrue, shoalv1.LinkedReason
	var sentences []string
	say := func(opening string, items []string) {
		if len(items) > 0 {
			sentences = append(sentences, opening+strings.Join(items, ", "))
		}
	}
	unreachable = slices.DeleteFunc(slices.Clone(l.neighbors), func(name string) bool { return !slices.Contains(unreachable, name) })
	if len(l.ignored) > 0 {
		status, reason = metav1.ConditionFalse, shoalv1.NeighborIgnoredReason
	} else if len(unreachable) > 0 {
		status, reason = metav1.ConditionFalse, shoalv1.NeighborUnreachableReason
	}
	say("Ignored: ", l.ignored)
	say("No answer from ", unreachable)
	say("Linked to ", l.neighbors)
	say("Listed at one end only, which is enough: ", l.oneSided)
	if l.onCycle {
		sentences = append(sentences, "On a cycle, which does no harm")
	}
	if sentences == nil {
		meta.RemoveStatusCondition(&router.Status.Conditions, shoalv1.NeighborsLinkedCondition)
	} else {
		setCondition(router, shoalv1.NeighborsLinkedCondition, status, reason, strings.Join(sentences, ". "))
	}
}

// placementOf shows nothing as held until the router reports on these very shares.
func placementOf(shares []plan.Share, report stats.Mesh) *shoalv1.RouterMeshStatus {
	current := report.Shares == (plan.Plan{Shares: shares}).SharesID() && len(report.Held) == len(shares)
	status := &shoalv1.RouterMeshStatus{}
	for i, share := range shares {
		entry := shoalv1.ChannelPlacement{Channel: share.Channel, Planned: numbered(share.Parts)}
		if current {
			entry.Held = numbered(share.Parts & plan.Parts(report.Held[i]))
		}
		status.Placement = append(status.Placement, entry)
		status.PlannedParts += count(len(entry.Planned))
		status.HeldParts += count(len(entry.Held))
	}
	slices.SortFunc(status.Placement, func(a, b shoalv1.ChannelPlacement) int { return cmp.Compare(a.Channel, b.Channel) })
	return status
}
