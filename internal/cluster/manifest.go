// Package cluster is the command line's view of Kubernetes: it reads manifests, and the status of
// resources. No role imports it, and the images leave it out.
package cluster

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
	"k8s.io/apimachinery/pkg/api/resource"
	strictjson "sigs.k8s.io/json"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/units"
)

const maxManifestSize = 16 << 20

// hugeQuantity would take minutes to parse or compare.
var hugeQuantity = regexp.MustCompile(`"(bandwidth|uplink|bitrate|size|cacheSize|cpu|memory|ephemeral-storage)":"\s*[-+]?[0-9.]*[eE][-+]?[0-9]{3}`)

var errHugeQuantity = errors.New("the exponent is too large")

type object = map[string]any

// ReadSwarm finds a Swarm among YAML or JSON documents, by its name if there are several.
// The fields that bear on its size are checked, and given their defaults, as the API server would do.
func ReadSwarm(r io.Reader, name string) (*shoalv1.Swarm, error) {
	all, err := readKind(r, shoalv1.SwarmKind)
	if err != nil {
		return nil, err
	}
	var names []string
	var chosen []object
	for _, swarm := range all {
		its := fmt.Sprint(child(swarm, "metadata")["name"])
		if names = append(names, strconv.Quote(its)); name == "" || name == its {
			chosen = append(chosen, swarm)
		}
	}
	switch {
	case len(all) == 0:
		return nil, fmt.Errorf("it holds no %s of %s", shoalv1.SwarmKind, shoalv1.GroupVersion)
	case len(chosen) != 1:
		return nil, fmt.Errorf("name exactly one of its Swarms: %s", strings.Join(names, ", "))
	}
	return decodeSwarm(chosen[0])
}

func readKind(r io.Reader, kind string) (found []object, err error) {
	data, err := io.ReadAll(io.LimitReader(r, maxManifestSize+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxManifestSize {
		return nil, fmt.Errorf("it is larger than the limit of %d MiB", maxManifestSize>>20)
	}
	for decoder := yaml.NewDecoder(bytes.NewReader(data)); ; {
		var document any
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return found, nil
		} else if err != nil {
			return nil, err
		}
		top, _ := document.(object)
		items, _ := top["items"].([]any) // This is how kubectl prints several.
		for _, item := range append(items, document) {
			if o, _ := item.(object); o["kind"] == kind && o["apiVersion"] == shoalv1.GroupVersion.String() {
				found = append(found, o)
			}
		}
	}
}

func child(o object, key string) object {
	found, _ := o[key].(object)
	return found
}

func decodeSwarm(o object) (*shoalv1.Swarm, error) {
	delete(o, "status")
	capacity := child(child(o, "spec"), "capacity")
	for _, decimal := range []string{"targetLoad", "prefetchFactor", "uploadUtilization"} {
		switch number := capacity[decimal].(type) {
		case int, float64:
			capacity[decimal] = fmt.Sprint(number)
		}
	}
	swarm, unknown, err := unmarshal(o)
	if err != nil {
		return nil, blame("", o, err, func(part any) any { return part })
	}
	if len(unknown) > 0 {
		return nil, errors.Join(unknown...)
	}
	fillIn(&swarm.Spec)
	if err := check(swarm.Spec); err != nil {
		return nil, err
	}
	return swarm, nil
}

func unmarshal(document any) (swarm *shoalv1.Swarm, unknown []error, err error) {
	swarm = &shoalv1.Swarm{Spec: presets()}
	data, err := json.Marshal(document)
	if err == nil && hugeQuantity.Match(data) {
		err = errHugeQuantity
	}
	if err == nil {
		unknown, err = strictjson.UnmarshalStrict(data, swarm)
	}
	return swarm, unknown, err
}

// blame finds the value that cannot be decoded, by trying each on its own: the error of a quantity,
// a duration or a time does not say where it is. within puts a part back in its place in the document.
func blame(path string, value any, failure error, within func(part any) any) error {
	try := func(part any) error {
		_, _, err := unmarshal(within(part))
		return err
	}
	if fields, ok := value.(object); ok && try(object{}) == nil {
		for _, key := range slices.Sorted(maps.Keys(fields)) {
			if err := try(object{key: fields[key]}); err != nil {
				return blame(path+"."+key, fields[key], err, func(part any) any { return within(object{key: part}) })
			}
		}
	}
	if items, ok := value.([]any); ok && try([]any{}) == nil {
		for i, item := range items {
			if err := try([]any{item}); err != nil {
				return blame(fmt.Sprintf("%s[%d]", path, i), item, err, func(part any) any { return within([]any{part}) })
			}
		}
	}
	return fmt.Errorf("%s: %w", strings.TrimPrefix(path, "."), explain(path, value, failure))
}

func explain(path string, value any, err error) error {
	text, isText := value.(string)
	var rate units.Rate
	switch {
	case isText && (strings.HasSuffix(path, ".bandwidth") || strings.HasSuffix(path, ".uplink")) && rate.Set(text) == nil:
		return fmt.Errorf("a manifest gives a rate with no unit: write %q as %s", text, resource.NewQuantity(int64(rate), resource.DecimalSI))
	case isText:
		return fmt.Errorf("cannot use %q: %w", text, err)
	default:
		return err
	}
}
