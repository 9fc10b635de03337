// Package v1 holds the kinds of the shoal.video/v1 API.
//
// +kubebuilder:object:generate=true
// +groupName=shoal.video
package v1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

// GroupVersion identifies this API.
var GroupVersion = schema.GroupVersion{Group: "shoal.video", Version: "v1"}

// The kinds of this API.
const (
	SwarmKind        = "Swarm"
	VideoChannelKind = "VideoChannel"
	MediaRouterKind  = "MediaRouter"
)

// AddToScheme registers the kinds.
func AddToScheme(scheme *runtime.Scheme) error {
	scheme.AddKnownTypes(GroupVersion,
		&Swarm{}, &SwarmList{},
		&VideoChannel{}, &VideoChannelList{},
		&MediaRouter{}, &MediaRouterList{},
	)
	metav1.AddToGroupVersion(scheme, GroupVersion)
	return nil
}
