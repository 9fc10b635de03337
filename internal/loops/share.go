package loops

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/shoalvideo/shoal/internal/loops/multicast"
	"github.com/shoalvideo/shoal/internal/membership"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/units"
)

// What one transmitter gives to loops.
const (
	MaxLoops = 2048
	// UplinkShare is the part of the cap that their mean rate may take. The rest is for their peaks, and for HTTP.
	UplinkShare = 0.8
)

// channel is a programme that names groups.
type channel struct {
	*programme
	groups multicast.Groups
	tag    multicast.Tag
}

type loop struct {
	*channel
	number int
}

// key leaves out the revision, so that a new one moves no loop.
func (l loop) key() string { return l.title.Channel + "/" + strconv.Itoa(l.number) }

// owned returns the loops that are this transmitter's to send. One channel's trouble does not stop the others.
func (s *Station) owned(ctx context.Context) (loops []loop) {
	var channels []*channel
	for _, name := range s.config.Channels() {
		switch c, err := s.open(ctx, name); {
		case err == nil:
			channels = append(channels, c)
		case !errors.Is(err, store.ErrNotFound):
			s.warn(ctx, "cannot loop a channel", "channel", name, "error", err)
		}
	}
	if len(channels) == 0 {
		return nil
	}
	members := s.members(ctx)
	if !slices.Contains(members, s.config.Self) {
		return nil
	}
	for _, c := range channels {
		for number := range c.Loops() {
			if l := (loop{c, number}); membership.Rank(l.key(), members)[0] == s.config.Self {
				loops = append(loops, l)
			}
		}
	}
	return loops
}

func (s *Station) members(ctx context.Context) []string {
	if s.config.Members == nil {
		return []string{s.config.Self}
	}
	members, _ := s.ready.Get(ctx) // lookUp logs its failures.
	if !slices.Contains(members, s.config.Self) {
		s.warn(ctx, "this transmitter sends no loops, since it is not among the ready ones", "address", s.config.Self, "ready", members)
	}
	return members
}

func (s *Station) lookUp(ctx context.Context) ([]string, error) {
	members, err := s.config.Members(ctx)
	if err != nil {
		s.warn(ctx, "cannot look up the transmitters; loops stay with the last ones known", "error", err)
	}
	return members, err
}

func (s *Station) open(ctx context.Context, name string) (*channel, error) {
	title, err := s.config.Library.Current(ctx, name)
	if err != nil {
		return nil, err
	}
	p, err := programmeOf(ctx, title)
	if err != nil {
		return nil, err
	}
	if p.settings.Multicast == "" {
		return nil, fmt.Errorf("it names no group: %w", store.ErrNotFound)
	}
	groups, err := multicast.ParseGroups(p.settings.Multicast)
	return &channel{programme: p, groups: groups, tag: multicast.TagOf(name, title.Manifest.Revision)}, err
}

// admit returns the loops that fit the limits, and the rate that all would take. The titles' first
// loops go first: every viewer needs them, and with the least notice.
func admit(loops []loop, bandwidth units.Rate) (admitted []loop, wanted units.Rate) {
	slices.SortFunc(loops, func(a, b loop) int { return cmp.Or(a.number-b.number, cmp.Compare(a.title.Channel, b.title.Channel)) })
	var taken units.Rate
	for _, l := range loops {
		rate := units.Rate(l.Rate * multicast.Overhead)
		wanted += rate
		if len(admitted) < MaxLoops && (bandwidth <= 0 || float64(taken+rate) <= UplinkShare*float64(bandwidth)) {
			admitted, taken = append(admitted, l), taken+rate
		}
	}
	return admitted, wanted
}
