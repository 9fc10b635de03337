package scenario

import (
	"cmp"
	"encoding"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/shoalvideo/shoal/internal/units"
)

// maxNodes bounds what aliases can expand to.
const maxNodes = 100_000

// decoder fills a struct from YAML nodes. The library's own decoding gives no line for a value that is
// out of range, and speaks of Go types; this names the line and the field for every fault.
type decoder struct {
	nodes int
	// lines holds where each field that was given stands, by its address.
	lines map[any]int
	// whole is what errors call the document.
	whole string
}

func lineError(line int, format string, args ...any) error {
	return fmt.Errorf("line %d: %s", line, fmt.Sprintf(format, args...))
}

// at makes an error about a field that has been decoded.
func (d *decoder) at(field any, format string, args ...any) error {
	return lineError(d.lines[field], format, args...)
}

func (d *decoder) decode(node *yaml.Node, path string, into reflect.Value, tag reflect.StructTag) error {
	if d.nodes++; d.nodes > maxNodes {
		return lineError(node.Line, "the scenario has more than %d values", maxNodes)
	}
	d.lines[into.Addr().Interface()] = node.Line
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	if into.Kind() == reflect.Pointer {
		into.Set(reflect.New(into.Type().Elem()))
		into = into.Elem()
	}
	switch into.Kind() {
	case reflect.Struct:
		if defaults, ok := reflect.TypeAssert[interface{ setDefaults() }](into.Addr()); ok {
			defaults.setDefaults()
		}
		given := map[string]bool{}
		if err := d.fields(node, path, into, given); err != nil {
			return err
		}
		return d.checkRequired(node, path, into.Type(), given)
	case reflect.Slice:
		if node.Kind != yaml.SequenceNode {
			return lineError(node.Line, "%s must be a list", path)
		}
		into.Set(reflect.MakeSlice(into.Type(), len(node.Content), len(node.Content)))
		for i, item := range node.Content {
			if err := d.decode(item, fmt.Sprintf("%s[%d]", path, i), into.Index(i), ""); err != nil {
				return err
			}
		}
		return nil
	}
	if node.Kind != yaml.ScalarNode || node.Tag == "!!null" {
		return lineError(node.Line, "%s must have a single value", path)
	}
	if err := setBounded(into, strings.TrimSpace(node.Value), tag); err != nil {
		return lineError(node.Line, "%s: %v", path, err)
	}
	return nil
}

func (d *decoder) describe(path string) string { return cmp.Or(path, d.whole) }

func (d *decoder) fields(node *yaml.Node, path string, into reflect.Value, given map[string]bool) error {
	if d.nodes++; node.Kind == yaml.AliasNode && d.nodes <= maxNodes {
		node = node.Alias
	}
	if node.Kind != yaml.MappingNode {
		return lineError(node.Line, "%s must be a set of fields, each as NAME: VALUE", d.describe(path))
	}
	var names []string
	for field := range into.Type().Fields() {
		if name := field.Tag.Get("yaml"); name != "-" {
			names = append(names, name)
		}
	}
	own := map[string]bool{}
	var merged []*yaml.Node
	for pair := range slices.Chunk(node.Content, 2) {
		key := pair[0]
		i := slices.Index(names, key.Value)
		switch {
		case key.Tag == "!!merge":
			merged = append(merged, pair[1])
		case i < 0:
			return lineError(key.Line, "%s has no field %q; it has %s", d.describe(path), key.Value, strings.Join(names, ", "))
		case own[key.Value]:
			return lineError(key.Line, "%s is given twice", key.Value)
		case !given[key.Value]:
			own[key.Value], given[key.Value] = true, true
			if err := d.decode(pair[1], strings.TrimPrefix(path+"."+key.Value, "."), into.Field(i), into.Type().Field(i).Tag); err != nil {
				return err
			}
		}
	}
	for _, other := range merged {
		if err := d.fields(other, path, into, given); err != nil {
			return err
		}
	}
	return nil
}

func (d *decoder) checkRequired(node *yaml.Node, path string, t reflect.Type, given map[string]bool) error {
	for field := range t.Fields() {
		if name := field.Tag.Get("yaml"); field.Tag.Get("required") != "" && !given[name] {
			return lineError(node.Line, "%s needs %s", d.describe(path), name)
		}
	}
	return nil
}

func setBounded(into reflect.Value, text string, tag reflect.StructTag) error {
	if choices := strings.Fields(tag.Get("oneOf")); len(choices) > 0 {
		i := slices.IndexFunc(choices, func(choice string) bool { return strings.EqualFold(choice, text) })
		if i < 0 {
			return fmt.Errorf("%q is not one of %s", text, strings.Join(choices, ", "))
		}
		text = choices[i]
	}
	if err := set(into, text); err != nil {
		return err
	}
	number := func(v reflect.Value) float64 { return v.Convert(reflect.TypeFor[float64]()).Float() }
	for bound, sign := range map[string]float64{"min": -1, "max": 1} {
		limit := reflect.New(into.Type()).Elem()
		if written := tag.Get(bound); written != "" && set(limit, written) == nil && sign*number(into) > sign*number(limit) {
			return fmt.Errorf("%s is past the %simum of %s", text, bound, written)
		}
	}
	return nil
}

func set(into reflect.Value, text string) (err error) {
	var expected string
	switch target := into.Addr().Interface().(type) {
	case *units.Rate:
		return target.Set(text)
	case encoding.TextUnmarshaler:
		return target.UnmarshalText([]byte(text))
	case *string:
		*target = text
	case *time.Duration:
		expected = "a duration such as 500ms, 90s or 1h30m"
		*target, err = time.ParseDuration(text)
	case *int:
		expected = "a whole number"
		*target, err = strconv.Atoi(text)
	case *float64:
		expected = "a number such as 0.5"
		if *target, err = strconv.ParseFloat(text, 64); math.IsNaN(*target) {
			err = strconv.ErrSyntax
		}
	case *bool:
		expected = "true or false"
		*target, err = strconv.ParseBool(text)
	default:
		return errors.New("no such kind of value can be read")
	}
	if err != nil {
		return fmt.Errorf("%q is not %s", text, expected)
	}
	return nil
}
