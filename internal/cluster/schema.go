package cluster

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"time"

	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

// The defaults and bounds here are the CRD's. A test compares them with what an API server does.

const maxReplicas = 10000

var decimalPattern = regexp.MustCompile(`^[0-9]+(\.[0-9]+)?$`)

// presets are the defaults of the fields whose zero value can be written.
func presets() shoalv1.SwarmSpec {
	return shoalv1.SwarmSpec{
		Transmitters: shoalv1.Transmitters{MinReplicas: 1, MaxReplicas: 10},
		Capacity:     shoalv1.Capacity{TargetLoad: "0.8", PrefetchFactor: "1", UploadUtilization: "0.8"},
	}
}

func fillIn(spec *shoalv1.SwarmSpec) {
	spec.Transmitters.Bandwidth = cmp.Or(spec.Transmitters.Bandwidth, new(resource.MustParse("1G")))
	spec.Peers.Uplink = cmp.Or(spec.Peers.Uplink, new(resource.MustParse("100M")))
	for i := range spec.Capacity.Reservations {
		r := &spec.Capacity.Reservations[i]
		r.Duration = cmp.Or(r.Duration, &metav1.Duration{Duration: time.Hour})
		r.WarmUp = cmp.Or(r.WarmUp, &metav1.Duration{Duration: 5 * time.Minute})
	}
}

func check(spec shoalv1.SwarmSpec) error {
	transmitters, capacity := spec.Transmitters, spec.Capacity
	problems := []error{
		between("transmitters.minReplicas", transmitters.MinReplicas, 1, maxReplicas),
		between("transmitters.maxReplicas", transmitters.MaxReplicas, 1, maxReplicas),
		require(transmitters.MinReplicas <= transmitters.MaxReplicas, "transmitters.minReplicas",
			"is %d, but must not be above maxReplicas, which is %d", transmitters.MinReplicas, transmitters.MaxReplicas),
		checkRate("transmitters.bandwidth", transmitters.Bandwidth),
		between("peers.replicas", spec.Peers.Replicas, 0, maxReplicas),
		checkRate("peers.uplink", spec.Peers.Uplink),
		checkDecimal("capacity.targetLoad", capacity.TargetLoad, 0, 1),
		checkDecimal("capacity.prefetchFactor", capacity.PrefetchFactor, 1, 10),
		cmp.Or(checkDecimal("capacity.uploadUtilization", capacity.UploadUtilization, 0, 1),
			require(capacity.UploadUtilization.Float() > 0, "capacity.uploadUtilization", "must be above 0")),
		require(len(capacity.Reservations) <= 64, "capacity.reservations", "must have at most 64 items"),
	}
	if pinned := capacity.PinnedReplicas; pinned != nil {
		problems = append(problems, between("capacity.pinnedReplicas", *pinned, 1, maxReplicas))
	}
	for i, r := range capacity.Reservations[:min(64, len(capacity.Reservations))] {
		at := fmt.Sprintf("capacity.reservations[%d].", i)
		problems = append(problems,
			require(r.Channel != "", at+"channel", "is required"),
			require(!r.Start.IsZero(), at+"start", "is required"),
			between(at+"viewers", r.Viewers, 1, 100_000_000),
			between(at+"duration", r.Duration.Duration, time.Second, 168*time.Hour),
			between(at+"warmUp", r.WarmUp.Duration, 0, 24*time.Hour),
		)
	}
	return errors.Join(problems...)
}

func require(holds bool, field, format string, args ...any) error {
	if holds {
		return nil
	}
	return fmt.Errorf("spec.%s %s", field, fmt.Sprintf(format, args...))
}

func between[N cmp.Ordered](field string, value, low, high N) error {
	return require(value >= low && value <= high, field, "is %v, but must be from %v to %v", value, low, high)
}

func checkRate(field string, rate *resource.Quantity) error {
	value := rate.AsApproximateFloat64()
	return require(value >= 10e3 && value <= 10e12, field, "is %s, but must be a rate in bit/s from 10k to 10T (M is mega, m is milli)", rate)
}

func checkDecimal(field string, value shoalv1.Decimal, low, high float64) error {
	return cmp.Or(
		require(decimalPattern.MatchString(string(value)), field, `is %q, but must be a number such as "0.8"`, value),
		between(field, value.Float(), low, high))
}
