// Package children builds the objects that the operator keeps for each resource.
// It is pure: a resource goes in, and apply configurations come out.
package children

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"
	metav1ac "k8s.io/client-go/applyconfigurations/meta/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

// Role is what a child is for. It ends the child's name, so it holds no dash.
type Role string

// The roles.
const (
	Origin      Role = "origin"
	Transmitter Role = "transmitter"
	Tracker     Role = "tracker"
	Peer        Role = "peer"
	Packager    Role = "packager"
	Ingest      Role = "ingest"
	StreamKey   Role = "streamkey"
	Router      Role = "router"
	STUN        Role = "stun"
	Tokens      Role = "tokens"
)

// The label that every child has, by which the manager's cache is filtered.
const (
	ManagedByLabel = "app.kubernetes.io/managed-by"
	ManagedBy      = "shoal"
)

const (
	nameLabel = "app.kubernetes.io/name"
	product   = "shoal"
)

// Names and selectors are frozen: a change would orphan the children of running resources.
const (
	// hashMark sets the hash apart. A name that holds it is hashed too, so none can pose as hashed.
	hashMark   = "--"
	hashLength = 12
	maxName    = validation.DNS1035LabelMaxLength
)

// serviceRoles end the names of Services, which a Swarm's own Service must keep clear of.
// Ingest is not among them, since that would rename the Service of a Swarm that runs.
var serviceRoles = []Role{Origin, Transmitter, Tracker, Router, STUN}

// Name is OWNER-ROLE, with the owner's name shortened and hashed if that would not be
// a valid name for a Service. Different arguments give different names.
func Name(owner string, role Role) string {
	suffix := "-" + string(role)
	if plain(owner + suffix) {
		return owner + suffix
	}
	return hashed(owner, maxName-len(suffix)) + suffix
}

// SwarmServiceName is the Swarm's own name, unless that is not valid or could be another child's.
func SwarmServiceName(swarm string) string {
	free := plain(swarm)
	for _, role := range serviceRoles {
		free = free && !strings.HasSuffix(swarm, "-"+string(role))
	}
	if free {
		return swarm
	}
	return hashed(swarm, maxName)
}

// LabelValue is a resource's name as it stands in labels.
func LabelValue(name string) string {
	if len(name) <= maxName && !strings.Contains(name, hashMark) {
		return name
	}
	return hashed(name, maxName)
}

func plain(name string) bool {
	return len(validation.IsDNS1035Label(name)) == 0 && !strings.Contains(name, hashMark)
}

func hashed(name string, limit int) string {
	stem := strings.ReplaceAll(name, ".", "-")
	if stem == "" || stem[0] < 'a' {
		stem = "x" + stem
	}
	stem = stem[:min(len(stem), limit-len(hashMark)-hashLength)]
	return strings.TrimRight(stem, "-") + hashMark + digest(name)[:hashLength]
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:])
}

// family is the children of one resource.
type family struct {
	owner metav1.Object
	kind  string
	// label holds the owner's name.
	label string
	swarm string
}

func ofSwarm(swarm *shoalv1.Swarm) family {
	return family{swarm, shoalv1.SwarmKind, shoalv1.SwarmLabel, swarm.Name}
}

func ofChannel(channel *shoalv1.VideoChannel) family {
	return family{channel, shoalv1.VideoChannelKind, shoalv1.ChannelLabel, string(channel.Spec.SwarmRef.Name)}
}

func ofRouter(router *shoalv1.MediaRouter) family {
	return family{router, shoalv1.MediaRouterKind, shoalv1.RouterLabel, string(router.Spec.SwarmRef.Name)}
}

func (f family) name(role Role) string { return Name(f.owner.GetName(), role) }

func (f family) selector(role Role) map[string]string {
	return Selector(f.label, f.owner.GetName(), role)
}

// Selector matches the children with a role that have a resource's name in the given label.
func Selector(label, name string, role Role) map[string]string {
	return map[string]string{label: LabelValue(name), shoalv1.ComponentLabel: string(role)}
}

func (f family) labels(role Role) map[string]string {
	labels := f.selector(role)
	labels[nameLabel] = product
	labels[ManagedByLabel] = ManagedBy
	labels[shoalv1.SwarmLabel] = LabelValue(f.swarm)
	return labels
}

func (f family) reference() *metav1ac.OwnerReferenceApplyConfiguration {
	return metav1ac.OwnerReference().
		WithAPIVersion(shoalv1.GroupVersion.String()).WithKind(f.kind).
		WithName(f.owner.GetName()).WithUID(f.owner.GetUID()).
		WithController(true).WithBlockOwnerDeletion(true)
}
