package cluster

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"

	strictjson "sigs.k8s.io/json"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/cluster/expected"
)

// ReadLiveRates finds a Swarm's live channels among YAML or JSON documents. It gives for each
// the rate by which the operator would reserve transmitters before its stream begins.
func ReadLiveRates(r io.Reader, swarm string) (map[string]float64, error) {
	channels, err := readOf(r, shoalv1.VideoChannelKind, swarm)
	if err != nil {
		return nil, err
	}
	rates := map[string]float64{}
	for name, channel := range channels {
		spec := child(channel, "spec")
		if child(child(spec, "source"), "live") == nil {
			continue
		}
		var ladder shoalv1.Ladder
		if err = decodeStrictly(spec["ladder"], &ladder); err == nil {
			rates[name], err = expected.Bitrate(ladder)
		}
		if err != nil {
			return nil, fmt.Errorf("spec.ladder of VideoChannel %q: %w", name, err)
		}
	}
	return rates, nil
}

// readOf gives, by name, the documents of a kind that refer to a Swarm.
func readOf(r io.Reader, kind, swarm string) (map[string]object, error) {
	all, err := readKind(r, kind)
	found := map[string]object{}
	for _, o := range all {
		if its, named := child(child(o, "spec"), "swarmRef")["name"]; its == swarm || !named && swarm == "default" {
			found[fmt.Sprint(child(o, "metadata")["name"])] = o
		}
	}
	return found, err
}

func decodeStrictly(document, into any) error {
	data, err := json.Marshal(document)
	if err != nil {
		return err
	}
	if hugeQuantity.Match(data) {
		return errHugeQuantity
	}
	unknown, err := strictjson.UnmarshalStrict(data, into)
	return errors.Join(append(unknown, err)...)
}
