package plan_test

import (
	"reflect"
	"slices"
	"testing"

	"github.com/shoalvideo/shoal/internal/router/plan"
)

func TestARouterIsToldOnlyItsOwnShares(t *testing.T) {
	film, talk := plan.Title{Channel: "film", Revision: "a"}, plan.Title{Channel: "talk", Revision: "b"}
	parts := plan.Parts(0).With(14).With(0)
	mesh := plan.Mesh{Titles: []plan.Title{film, talk}, Routers: map[string]plan.Member{
		"office": {Role: plan.Role{MaxHops: 2}, Parts: []plan.Parts{0, parts, 1}},
	}}
	office := mesh.For("office")
	if want := []plan.Share{{Title: talk, Parts: parts}}; !reflect.DeepEqual(office.Shares, want) || !slices.Equal(parts.List(), []int{0, 14}) {
		t.Errorf("shares are %v, want %v", office.Shares, want)
	}
	if stranger := mesh.For("stranger"); !reflect.DeepEqual(stranger, plan.Plan{}) {
		t.Errorf("a stranger is told %+v", stranger)
	}
	changed := office
	changed.MaxHops++
	if changed.ID() == office.ID() || changed.SharesID() != office.SharesID() || office.SharesID() == (plan.Plan{}).SharesID() {
		t.Error("the IDs do not follow the plan and its shares")
	}
}
