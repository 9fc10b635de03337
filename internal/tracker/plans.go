package tracker

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/shoalvideo/shoal/internal/directive"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/membership"
	"github.com/shoalvideo/shoal/internal/memcache"
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/token"
)

const (
	planInterval = 2 * time.Second
	planTimeout  = 3 * time.Second
)

// Plans returns what the operator tells the routers.
type Plans func(context.Context) (plan.Mesh, error)

// ReadPlans takes them from the first transmitter to answer, and only while routers ask.
func ReadPlans(transmitters Members) Plans {
	client := &http.Client{Transport: newTransport()}
	polled := &memcache.Polled[plan.Mesh]{Interval: planInterval, Read: func(ctx context.Context) (mesh plan.Mesh, err error) {
		listed, _ := transmitters(ctx) // While DNS fails, the last known members are asked.
		err = errors.New("no transmitter is ready")
		for _, address := range membership.Rank(plan.Directive, listed) {
			asking, cancel := context.WithTimeout(ctx, planTimeout)
			mesh, err = directive.Fetch[plan.Mesh](asking, client, "http://"+address, plan.Directive)
			if cancel(); err == nil {
				break
			}
		}
		return mesh, err
	}}
	return polled.Get
}

// servePlan fails rather than give an empty plan, for which a router would drop its replicas.
func (t *Tracker) servePlan(w http.ResponseWriter, r *http.Request) {
	if !token.Presented(r, t.config.RouterToken) {
		http.Error(w, "a router must present the Swarm's router token", http.StatusUnauthorized)
		return
	}
	var mesh plan.Mesh
	if t.config.Plans != nil {
		var err error
		if mesh, err = t.config.Plans(r.Context()); err != nil {
			http.Error(w, "cannot read the routers' plans: "+err.Error(), http.StatusServiceUnavailable)
			return
		}
	}
	p := mesh.For(r.PathValue("name"))
	tag := `"` + p.ID() + `"`
	if w.Header().Set("ETag", tag); r.Header.Get("If-None-Match") == tag {
		w.WriteHeader(http.StatusNotModified)
		return
	}
	httpserver.JSON(w, p)
}
