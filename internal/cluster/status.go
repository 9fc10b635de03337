package cluster

import (
	"cmp"
	"context"
	"fmt"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

// Report is what "shoal status" shows. Each entry has the fields of its resource's status.
type Report struct {
	Swarms []*Swarm `json:"swarms"`
}

// Summary names a resource, and says how it is.
type Summary struct {
	Name  string `json:"name"`
	Ready bool   `json:"ready"`
	// Message is that of the Ready condition.
	Message string `json:"message"`
}

// Swarm is one Swarm with all that refers to it.
type Swarm struct {
	Namespace string `json:"namespace"`
	Summary
	shoalv1.SwarmStatus
	// Explanation gives the reason for the number of transmitters in words.
	Explanation string    `json:"explanation"`
	Channels    []Channel `json:"channels"`
	Routers     []Router  `json:"routers"`

	spec shoalv1.SwarmSpec
}

// Channel is one VideoChannel.
type Channel struct {
	Summary
	Title string `json:"title,omitempty"`
	Live  bool   `json:"live,omitempty"`
	shoalv1.VideoChannelStatus
}

// Router is one MediaRouter.
type Router struct {
	Summary
	shoalv1.MediaRouterStatus
}

// Status reads the Swarms of a name or, with none, all. It needs only the right to list the three kinds.
func Status(ctx context.Context, target Target, name string) (Report, error) {
	c, err := target.connect()
	if err != nil {
		return Report{}, err
	}
	type key struct{ namespace, name string }
	var report Report
	swarms := map[key]*Swarm{}
	err = list(ctx, c, "swarms", func(page *shoalv1.SwarmList) {
		for _, item := range page.Items {
			if name == "" || item.Name == name {
				swarm := &Swarm{
					Namespace: item.Namespace, Summary: summarize(item.ObjectMeta, item.Status.ReconcileStatus), SwarmStatus: item.Status,
					Explanation: explainSize(item.Spec, item.Status), Channels: []Channel{}, Routers: []Router{}, spec: item.Spec,
				}
				report.Swarms, swarms[key{item.Namespace, item.Name}] = append(report.Swarms, swarm), swarm
			}
		}
	})
	if err != nil {
		return Report{}, err
	}
	if len(swarms) == 0 {
		return Report{}, noSwarm(name, c.namespace)
	}
	err = list(ctx, c, "videochannels", func(page *shoalv1.VideoChannelList) {
		for _, item := range page.Items {
			if swarm := swarms[key{item.Namespace, string(item.Spec.SwarmRef.Name)}]; swarm != nil {
				swarm.Channels = append(swarm.Channels, Channel{
					summarize(item.ObjectMeta, item.Status.ReconcileStatus), item.Spec.Title, item.Spec.Source.Live != nil, item.Status,
				})
			}
		}
	})
	return report, cmp.Or(err, list(ctx, c, "mediarouters", func(page *shoalv1.MediaRouterList) {
		for _, item := range page.Items {
			if swarm := swarms[key{item.Namespace, string(item.Spec.SwarmRef.Name)}]; swarm != nil {
				swarm.Routers = append(swarm.Routers, Router{summarize(item.ObjectMeta, item.Status.ReconcileStatus), item.Status})
			}
		}
	}))
}

func noSwarm(name, namespace string) error {
	if name != "" {
		name = fmt.Sprintf(" named %q", name)
	}
	if namespace == "" {
		return fmt.Errorf("there is no Swarm%s in any namespace", name)
	}
	return fmt.Errorf("there is no Swarm%s in namespace %s; -A looks in all", name, namespace)
}

func summarize(object metav1.ObjectMeta, status shoalv1.ReconcileStatus) Summary {
	ready := meta.FindStatusCondition(status.Conditions, shoalv1.ReadyCondition)
	switch {
	case ready == nil:
		return Summary{Name: object.Name, Message: "The manager has not seen it yet"}
	case status.ObservedGeneration != object.Generation:
		return Summary{Name: object.Name, Message: "The manager has not acted on its latest change yet"}
	default:
		return Summary{Name: object.Name, Ready: ready.Status == metav1.ConditionTrue, Message: ready.Message}
	}
}
