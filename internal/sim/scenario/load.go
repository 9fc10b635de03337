package scenario

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// Limits on a scenario.
const (
	MaxFileSize = 1 << 20
	MaxViewers  = 100_000
)

// defaultMaxReplicas is a Swarm's.
const defaultMaxReplicas = 10

const (
	noViewers     = "viewers needs at least one class"
	uplinkTooSlow = "an uplink is in bit/s, and must be 0 or at least 1k"
)

// File is a scenario of either kind. One of the two is set.
type File struct {
	OnDemand *Scenario
	Live     *Live
}

// Load reads the file of an on-demand scenario.
func Load(ctx context.Context, path string) (*Scenario, error) {
	file, err := Read(ctx, path)
	if file.Live != nil {
		return nil, fmt.Errorf("%s is a live scenario", path)
	}
	return file.OnDemand, err
}

// Read reads a scenario's file.
func Read(ctx context.Context, path string) (File, error) {
	file, err := os.Open(path)
	if err != nil {
		return File{}, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, MaxFileSize+1))
	if err != nil {
		return File{}, err
	}
	var f File
	root, err := parseDocument(data)
	if err == nil && isLive(root) {
		f.Live, err = decodeLive(root)
	} else if err == nil {
		f.OnDemand, err = decodeOnDemand(ctx, root, filepath.Dir(path))
	}
	switch name := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)); {
	case err != nil:
		return File{}, fmt.Errorf("%s: %w", path, err)
	case f.Live != nil:
		f.Live.Name = cmp.Or(f.Live.Name, name)
	default:
		f.OnDemand.Name = cmp.Or(f.OnDemand.Name, name)
	}
	return f, nil
}

// Parse reads an on-demand scenario whose paths are relative to dir.
func Parse(ctx context.Context, data []byte, dir string) (*Scenario, error) {
	root, err := parseDocument(data)
	if err != nil {
		return nil, err
	}
	return decodeOnDemand(ctx, root, dir)
}

func decodeOnDemand(ctx context.Context, root *yaml.Node, dir string) (_ *Scenario, err error) {
	s, d := new(Scenario), &decoder{lines: map[any]int{}, whole: "a scenario"}
	if err := d.decode(root, "", reflect.ValueOf(s).Elem(), ""); err != nil {
		return nil, err
	}
	if err := d.checkAudience(s); err != nil {
		return nil, err
	}
	t := &s.Transmitters
	if t.MaxReplicas = cmp.Or(t.MaxReplicas, max(t.MinReplicas, defaultMaxReplicas)); t.MinReplicas > t.MaxReplicas {
		return nil, d.at(&t.MaxReplicas, "transmitters.maxReplicas is below minReplicas")
	}
	if s.Media, err = d.media(ctx, &s.Title, dir); err != nil {
		return nil, err
	}
	return s, nil
}

func parseDocument(data []byte) (*yaml.Node, error) {
	if len(data) > MaxFileSize {
		return nil, fmt.Errorf("larger than the limit of %d bytes", MaxFileSize)
	}
	// The library reads UTF-16 by its byte-order mark, but gives no line for a byte of some other encoding.
	if !bytes.HasPrefix(data, []byte{0xff, 0xfe}) && !bytes.HasPrefix(data, []byte{0xfe, 0xff}) {
		if i := slices.IndexFunc(bytes.Split(data, []byte("\n")), func(line []byte) bool { return !utf8.Valid(line) }); i >= 0 {
			return nil, lineError(i+1, "this is not UTF-8: save the file in that encoding")
		}
	}
	var root *yaml.Node
	for documents := yaml.NewDecoder(bytes.NewReader(data)); ; {
		var document yaml.Node
		switch err := documents.Decode(&document); {
		case errors.Is(err, io.EOF) && root == nil:
			return nil, errors.New("the scenario is empty")
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, fmt.Errorf("not valid YAML: %s", strings.TrimPrefix(err.Error(), "yaml: "))
		case len(document.Content) == 0 || document.Content[0].Tag == "!!null":
		case root != nil:
			return nil, lineError(document.Line, "a file holds one scenario, and a second starts here")
		default:
			root = document.Content[0]
		}
	}
}

func (d *decoder) checkAudience(s *Scenario) error {
	named := func(name string) func(Subnet) bool { return func(n Subnet) bool { return n.Name == name } }
	for i := range s.Subnets {
		if name := &s.Subnets[i].Name; *name == "" || slices.ContainsFunc(s.Subnets[:i], named(*name)) {
			return d.at(name, "each subnet needs a name of its own")
		}
		if n := &s.Subnets[i]; n.Drop != nil && n.Drop.Downlink >= n.Downlink {
			return d.at(&n.Drop.Downlink, "a drop needs a subnet whose own downlink is given, and is faster")
		}
	}
	if len(s.Viewers) == 0 {
		return d.at(&s.Viewers, noViewers)
	}
	total := 0
	for i := range s.Viewers {
		c := &s.Viewers[i]
		c.Name = cmp.Or(c.Name, fmt.Sprint("class ", i+1))
		switch total += c.Count; {
		case total > MaxViewers:
			return d.at(&c.Count, "there are more than %d viewers in all", MaxViewers)
		case c.Subnet != "" && !slices.ContainsFunc(s.Subnets, named(c.Subnet)):
			return d.at(&c.Subnet, "no subnet is named %q", c.Subnet)
		case c.Uplink > 0 && c.Uplink < 1e3:
			return d.at(&c.Uplink, uplinkTooSlow)
		}
	}
	return nil
}
