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
	channels, err := readKind(r, shoalv1.VideoChannelKind)
	if err != nil {
		return nil, err
	}
	rates := map[string]float64{}
	for _, channel := range channels {
		name, spec := fmt.Sprint(child(channel, "metadata")["name"]), child(channel, "spec")
		its, named := child(spec, "swarmRef")["name"]
		if !named {
			its = "default"
		}
		if its != swarm || child(child(spec, "source"), "live") == nil {
			continue
		}
		if rates[name], err = rateOfLadder(spec["ladder"]); err != nil {
			return nil, fmt.Errorf("spec.ladder of VideoChannel %q: %w", name, err)
		}
	}
	return rates, nil
}

func rateOfLadder(document any) (float64, error) {
	data, err := json.Marshal(document)
	if err != nil {
		return 0, err
	}
	if hugeQuantity.Match(data) {
		return 0, errHugeQuantity
	}
	var ladder shoalv1.Ladder
	unknown, err := strictjson.UnmarshalStrict(data, &ladder)
	if err := errors.Join(append(unknown, err)...); err != nil {
		return 0, err
	}
	return expected.Bitrate(ladder)
}
