package router

import (
	"cmp"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/directive"
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/token"
)

// planFile, in the cache's directory, lets a router that starts with its link down keep its replicas and its neighbours.
const planFile = "shoal-router-plan.json"

// Run has the router report to the trackers and follow its plans, until ctx ends.
func (r *Router) Run(ctx context.Context) error {
	defer background(ctx, r.Report)()
	return r.FollowPlans(ctx)
}

// FollowPlans has the router do as the operator's plan says, until ctx ends. While no plan can be had, the last one stands.
func (r *Router) FollowPlans(ctx context.Context) error {
	var workers sync.WaitGroup
	defer workers.Wait()
	defer r.site.Close()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	workers.Go(func() { r.mesh.Probe(ctx, r.config.planInterval()) })

	k, stopKeeping := &keeper{Router: r, replicas: map[part]*replica{}}, func() {}
	defer k.letGo(nil)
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
		if failing = err != nil; failing {
			continue
		}
		if next.ID() != current.ID() {
			r.config.Log.Info("new plan", "neighbors", len(next.Neighbors), "titles", len(next.Shares))
			r.warnOfCache(r.config.storePlan(next))
			current = next
			adopt(current)
		}
		if r.config.settings != nil && !reflect.DeepEqual(current.Settings, r.config.settings) {
			return errNewSettings
		}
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
