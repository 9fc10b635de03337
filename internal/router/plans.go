package router

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/directive"
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/token"
	"github.com/shoalvideo/shoal/internal/units"
)

// planFile, in the cache's directory, lets a router that starts with its link down keep its replicas and its neighbours.
const planFile = "shoal-router-plan.json"

// ErrNewSettings ends FollowPlans for a managed router, which should then be made anew.
var ErrNewSettings = errors.New("the router's settings have changed")

// FollowPlans has the router do as the operator's plan says, until ctx ends. While no plan can be had, the last one stands.
func (r *Router) FollowPlans(ctx context.Context) error {
	var workers sync.WaitGroup
	defer workers.Wait()
	defer r.site.Close()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	workers.Go(func() { r.mesh.Probe(ctx, r.config.planInterval()) })

	k, stopKeeping := &keeper{Router: r, replicas: map[part]*replica{}}, func() {}
	defer func() { stopKeeping() }()
	adopt := func(p plan.Plan) {
		r.mesh.SetRole(p.Role)
		r.site.Enable(p.ClientCaching)
		stopKeeping()
		stopKeeping = background(ctx, func(ctx context.Context) { k.keep(ctx, p) })
	}
	current := r.config.storedPlan()
	adopt(current)
	for failing := false; ctx.Err() == nil; r.config.pause(ctx) {
		next, err := r.config.fetchPlan(ctx, current)
		if err != nil && !failing && ctx.Err() == nil {
			r.config.Log.Warn("cannot get this router's plan; the last one stands", "error", err)
		}
		if failing = err != nil; failing || next.ID() == current.ID() {
			continue
		}
		r.warnOfCache(r.config.storePlan(next))
		if r.config.settings != nil && next.Settings != nil && !reflect.DeepEqual(next.Settings, r.config.settings) {
			return ErrNewSettings
		}
		r.config.Log.Info("new plan", "neighbors", len(next.Neighbors), "titles", len(next.Shares))
		current = next
		adopt(current)
	}
	return nil
}

func background(ctx context.Context, run func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() { run(ctx) })
	return func() {
		cancel()
		running.Wait()
	}
}

// Managed waits for the settings of the external MediaRouter that has the router's name, and
// returns the configuration with them. While the Swarm does not answer, the last ones stand.
func (c Config) Managed(ctx context.Context) (Config, error) {
	if err := c.checkIdentity(); err != nil {
		return Config{}, err
	}
	asker := c
	asker.Upstream, asker.Client = strings.TrimRight(c.Upstream, "/"), cmp.Or(c.Client, newClient())
	for told := ""; ctx.Err() == nil; c.pause(ctx) {
		stored := c.storedPlan()
		p, err := asker.fetchPlan(ctx, stored)
		if err != nil {
			p = stored
		}
		if p.Settings != nil {
			return c.with(p.Settings)
		}
		err = cmp.Or(err, fmt.Errorf("the Swarm has no MediaRouter %s with external: true", c.Name))
		if err.Error() != told && ctx.Err() == nil && c.Log != nil {
			c.Log.Warn("waiting for this router's settings", "error", err)
		}
		told = err.Error()
	}
	return Config{}, ctx.Err()
}

func (c Config) with(s *plan.Settings) (Config, error) {
	c.settings, c.URL, c.TemporalWeight, c.Subnets = s, s.URL, s.TemporalWeight, nil
	c.Uplink, c.CacheSize = units.Rate(s.Uplink), units.Size(s.CacheSize)
	for _, text := range s.Subnets {
		subnet, err := netip.ParsePrefix(text)
		if err != nil {
			return c, fmt.Errorf("subnet %q of MediaRouter %s is not a CIDR prefix", text, c.Name)
		}
		c.Subnets = append(c.Subnets, subnet)
	}
	err := c.Policy.UnmarshalText([]byte(s.Policy))
	return c, err
}

func (c Config) planInterval() time.Duration { return cmp.Or(c.PlanInterval, reportInterval) }

func (c Config) pause(ctx context.Context) {
	select {
	case <-ctx.Done():
	case <-time.After(c.planInterval()):
	}
}

func (c Config) fetchPlan(ctx context.Context, known plan.Plan) (plan.Plan, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.Upstream+plan.Path(c.Name), nil)
	if err != nil {
		return known, err
	}
	request.Header.Set("If-None-Match", `"`+known.ID()+`"`)
	token.Attach(request, c.Token)
	response, err := c.Client.Do(request)
	if err != nil {
		return known, err
	}
	defer response.Body.Close()
	switch response.StatusCode {
	case http.StatusNotModified:
		return known, nil
	case http.StatusOK:
		var p plan.Plan
		err := json.NewDecoder(io.LimitReader(response.Body, directive.MaxSize)).Decode(&p)
		return p, err
	default:
		return known, refusal(response)
	}
}

// storedPlan is empty if there is none, or it is damaged.
func (c Config) storedPlan() (p plan.Plan) {
	data, err := os.ReadFile(filepath.Join(c.CacheDir, planFile))
	if err != nil || json.Unmarshal(data, &p) != nil {
		return plan.Plan{}
	}
	return p
}

func (c Config) storePlan(p plan.Plan) error {
	data, err := json.Marshal(p)
	if err != nil {
		return err
	}
	path := filepath.Join(c.CacheDir, planFile)
	if err := os.WriteFile(path+".new", data, 0o600); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}
