package children

import (
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/util/validation"
	"pgregory.net/rapid"
)

func TestNamesAreFrozen(t *testing.T) {
	long := strings.Repeat("a", 253)
	for _, name := range [][2]string{
		{Name("tv", Tracker), "tv-tracker"},
		{Name("24.tv", Packager), "x24-tv--b19ff72d6bf0-packager"},
		{Name(long, Transmitter), long[:37] + "--32859a3ab65a-transmitter"},
		{Name(long, Ingest), long[:42] + "--32859a3ab65a-ingest"},
		{SwarmServiceName("tv-ingest"), "tv-ingest"},
		{SwarmServiceName("default"), "default"},
		{SwarmServiceName("tv-tracker"), "tv-tracker--e1268ad499cd"},
		{LabelValue("24.tv"), "24.tv"},
		{LabelValue(long), long[:49] + "--32859a3ab65a"},
	} {
		if name[0] != name[1] {
			t.Errorf("got %q, want %q", name[0], name[1])
		}
	}
}

// objectName draws from few parts, so that two names are often alike.
var objectName = rapid.Custom(func(t *rapid.T) string {
	words := rapid.SampledFrom([]string{"a", "1", "tracker", "router", "origin", strings.Repeat("b", 58)})
	name := words.Draw(t, "word")
	for range rapid.IntRange(0, 3).Draw(t, "more") {
		name += rapid.SampledFrom([]string{"-", ".", "--"}).Draw(t, "joint") + words.Draw(t, "word")
	}
	return name
})

func TestNamesAreValidAndDistinct(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		first := objectName.Draw(t, "first")
		// Some that are chosen to collide with the first's children.
		owners := map[string]bool{
			first: true, objectName.Draw(t, "second"): true, Name(first, Tracker): true, SwarmServiceName(first): true,
			LabelValue(first): true, strings.TrimSuffix(Name(first, Origin), "-origin"): true,
		}
		services, labels := map[string]bool{}, map[string]bool{}
		for owner := range owners {
			names := []string{SwarmServiceName(owner)}
			for _, role := range serviceRoles {
				names = append(names, Name(owner, role))
			}
			for _, name := range names {
				if problems := validation.IsDNS1035Label(name); len(problems) > 0 || services[name] {
					t.Fatalf("%q, of %q, is taken or not valid: %v", name, owner, problems)
				}
				services[name] = true
			}
			label := LabelValue(owner)
			if problems := validation.IsValidLabelValue(label); len(problems) > 0 || labels[label] {
				t.Fatalf("label %q, of %q, is taken or not valid: %v", label, owner, problems)
			}
			labels[label] = true
		}
	})
}
