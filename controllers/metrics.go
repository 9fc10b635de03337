package controllers

import (
	"cmp"
	"context"
	"errors"

	"github.com/prometheus/client_golang/prometheus"
	"k8s.io/apimachinery/pkg/api/meta"
	apiresource "k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/types"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	ctrlmetrics "sigs.k8s.io/controller-runtime/pkg/metrics"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/autoscale"
	"github.com/shoalvideo/shoal/internal/metrics"
)

// exporter adds the resources' metrics while its manager leads, so that each series exists once.
// They are read from the cache at each scrape, and go when their resource does.
type exporter struct{ *operator }

// census is what one scrape sees. Channels and routers may be thousands, so they are only counted.
type census struct {
	swarms    []shoalv1.Swarm
	resources map[tally]map[string]int
}

type tally struct{ namespace, swarm, kind string }

func (e exporter) Start(ctx context.Context) error {
	for _, collector := range []prometheus.Collector{
		metrics.BuildInfo("manager"),
		metrics.Table(func() census { return e.count(ctx) }, managerMetrics()...),
	} {
		// The registry is the process's. Should two managers share one, the first has it.
		if err := ctrlmetrics.Registry.Register(collector); err != nil {
			ctrl.LoggerFrom(ctx).Error(err, "Cannot export metrics")
		} else {
			defer ctrlmetrics.Registry.Unregister(collector)
		}
	}
	<-ctx.Done()
	return nil
}

func (e exporter) count(ctx context.Context) census {
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	var (
		swarms   shoalv1.SwarmList
		channels shoalv1.VideoChannelList
		routers  shoalv1.MediaRouterList
	)
	list := func(into client.ObjectList) error { return e.client.List(ctx, into, client.UnsafeDisableDeepCopy) }
	if err := errors.Join(list(&swarms), list(&channels), list(&routers)); err != nil {
		ctrl.LoggerFrom(ctx).Error(err, "Cannot read the cache for metrics")
		return census{}
	}

	c := census{swarms: swarms.Items, resources: map[tally]map[string]int{}}
	labels := map[types.NamespacedName]string{}
	add := func(r resource, kind string, swarm shoalv1.ObjectName) {
		// All that name a Swarm which does not exist share the empty label.
		key := tally{r.GetNamespace(), labels[keyIn(r.GetNamespace(), swarm)], kind}
		if c.resources[key] == nil {
			c.resources[key] = map[string]int{"ready": 0, "reconciling": 0, "stalled": 0}
		}
		c.resources[key][stateOf(r)]++
	}
	for i := range swarms.Items {
		swarm := &swarms.Items[i]
		labels[client.ObjectKeyFromObject(swarm)] = children.LabelValue(swarm.Name)
		add(swarm, shoalv1.SwarmKind, shoalv1.ObjectName(swarm.Name))
	}
	for i := range channels.Items {
		add(&channels.Items[i], shoalv1.VideoChannelKind, channels.Items[i].Spec.SwarmRef.Name)
	}
	for i := range routers.Items {
		add(&routers.Items[i], shoalv1.MediaRouterKind, routers.Items[i].Spec.SwarmRef.Name)
	}
	return c
}

func stateOf(r resource) string {
	switch {
	case holds(r, shoalv1.ReadyCondition):
		return "ready"
	case holds(r, shoalv1.StalledCondition):
		return "stalled"
	default:
		return "reconciling"
	}
}

func managerMetrics() []metrics.Metric[census] {
	type swarm = *shoalv1.Swarm
	type emit = metrics.Emit
	return []metrics.Metric[census]{
		metrics.Labelled("shoal_manager_resources", "Resources by their state.", []string{"namespace", "swarm", "kind", "state"}, func(c census, emit emit) {
			for key, states := range c.resources {
				for state, number := range states {
					emit(float64(number), key.namespace, key.swarm, key.kind, state)
				}
			}
		}),
		perSwarm("shoal_manager_swarm_condition", "1 if the Swarm's condition is true.", func(s swarm, emit emit) {
			for _, condition := range []string{shoalv1.ReadyCondition, shoalv1.StoreReadyCondition, shoalv1.ScalingActiveCondition, shoalv1.ScalingLimitedCondition} {
				emit(metrics.Flag(meta.IsStatusConditionTrue(s.Status.Conditions, condition)), condition)
			}
		}, "condition"),
		perSwarm("shoal_manager_desired_transmitters", "Transmitters that the manager asks for.",
			func(s swarm, emit emit) { emit(float64(s.Status.Capacity.DesiredTransmitters)) }),
		perSwarm("shoal_manager_ready_transmitters", "Transmitters that serve.",
			func(s swarm, emit emit) { emit(float64(s.Status.Capacity.ReadyTransmitters)) }),
		perSwarm("shoal_manager_min_transmitters", "The Swarm's minReplicas.",
			func(s swarm, emit emit) { emit(float64(s.Spec.Transmitters.MinReplicas)) }),
		perSwarm("shoal_manager_max_transmitters", "The Swarm's maxReplicas.",
			func(s swarm, emit emit) { emit(float64(s.Spec.Transmitters.MaxReplicas)) }),
		perSwarm("shoal_manager_term_transmitters", "Transmitters that each term asks for.", func(s swarm, emit emit) {
			terms := s.Status.Capacity
			emit(float64(terms.ModelTransmitters), string(autoscale.Model))
			emit(float64(terms.EgressTransmitters), string(autoscale.Egress))
			emit(float64(terms.TrendTransmitters), string(autoscale.Trend))
			emit(float64(terms.ReservedTransmitters), string(autoscale.Reserved))
		}, "term"),
		perSwarm("shoal_manager_sized_by", "Always 1. The label names what decided the number of transmitters.", func(s swarm, emit emit) {
			if reason := s.Status.Capacity.Reason; reason != "" {
				emit(1, reason)
			}
		}, "reason"),
		perSwarm("shoal_manager_downloaders", "D, as the manager last heard it.",
			func(s swarm, emit emit) { emit(float64(s.Status.Capacity.Downloaders)) }),
		perSwarm("shoal_manager_uploaders", "U, as the manager last heard it.",
			func(s swarm, emit emit) { emit(float64(s.Status.Capacity.Uploaders)) }),
		perSwarm("shoal_manager_load_ratio", "p, as the manager last heard it.",
			func(s swarm, emit emit) { emit(s.Status.Capacity.Load.Float()) }),
		perSwarm("shoal_manager_demand_bytes_per_second", "What the downloaders could play.",
			func(s swarm, emit emit) { emit(bytesPerSecond(s.Status.Capacity.Demand)) }),
		perSwarm("shoal_manager_deficit_bytes_per_second", "The part of the demand that peers are not counted on for.",
			func(s swarm, emit emit) { emit(bytesPerSecond(s.Status.Capacity.Deficit)) }),
		perSwarm("shoal_manager_egress_bytes_per_second", "What the transmitters send, as the manager last heard it.",
			func(s swarm, emit emit) { emit(bytesPerSecond(s.Status.Capacity.Egress)) }),
		perSwarm("shoal_manager_upload_utilization_ratio", "g, as it is used.", func(s swarm, emit emit) {
			emit(cmp.Or(s.Status.Capacity.UploadUtilization, s.Spec.Capacity.UploadUtilization).Float())
		}),
		perSwarm("shoal_manager_transmitter_startup_seconds", "How long a new transmitter takes to become ready.", func(s swarm, emit emit) {
			if startup := s.Status.Capacity.StartupTime; startup != nil {
				emit(startup.Seconds())
			}
		}),
		perSwarm("shoal_manager_target_load_ratio", "The p that scaling aims for.",
			func(s swarm, emit emit) { emit(s.Spec.Capacity.TargetLoad.Float()) }),
	}
}

func bytesPerSecond(rate *apiresource.Quantity) float64 {
	if rate == nil {
		return 0
	}
	return metrics.Bytes(rate.AsApproximateFloat64())
}

// perSwarm labels a Swarm's series as its pods are labelled, so that the two can be joined.
func perSwarm(name, help string, read func(*shoalv1.Swarm, metrics.Emit), labels ...string) metrics.Metric[census] {
	return metrics.Labelled(name, help, append(labels, "namespace", "swarm"), func(c census, emit metrics.Emit) {
		for i := range c.swarms {
			swarm := &c.swarms[i]
			read(swarm, func(value float64, values ...string) {
				emit(value, append(values, swarm.Namespace, children.LabelValue(swarm.Name))...)
			})
		}
	})
}
