package router

import (
	"context"
	"net/http"
	"net/netip"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/forwarded"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// unstated stands for a term that a request leaves out.
	unstated = -1
	// In IPv6, one organisation has at most a /48, and one network a /64.
	organisationBits, networkBits = 48, 64
)

// urgentWindow is the time over which a peer's P_T falls from 1 to 0.
var urgentWindow = mesh.DefaultConfig().UrgentWindow

type waiterKey struct{}

// withWaiter reads who asks, and how urgently.
func (r *Router) withWaiter(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		urgency, err := wire.ParseUrgency(request.URL.Query().Get, wire.Urgency{Temporal: unstated, Quality: allocation.Unstated, Due: unstated})
		if err != nil {
			respond.Status(w, http.StatusBadRequest, err.Error())
			return
		}
		// A header would not do: a client could then pass for many.
		waiter := allocation.Waiter{Client: r.clientAt(forwarded.Sender(request)), Urgency: completed(urgency), Undated: urgency.Due == unstated}
		next.ServeHTTP(w, request.WithContext(context.WithValue(request.Context(), waiterKey{}, waiter)))
	})
}

func waiterOf(ctx context.Context) allocation.Waiter {
	waiter, _ := ctx.Value(waiterKey{}).(allocation.Waiter)
	return waiter
}

// completed works out P_T from the deadline, or the other way round.
func completed(u wire.Urgency) wire.Urgency {
	switch {
	case u.Temporal != unstated:
	case u.Due != unstated:
		u.Temporal = max(0, 1-u.Due.Seconds()/urgentWindow.Seconds())
	default:
		u.Temporal = allocation.Unstated
	}
	if u.Due == unstated {
		u.Due = time.Duration((1 - u.Temporal) * float64(urgentWindow))
	}
	return u
}

// clientAt names the client at an address. An IPv6 host can take any address of its network, so a network
// is one client, unless it is the site's own, where all the viewers may be on one.
func (r *Router) clientAt(address netip.Addr) string {
	own := !address.IsGlobalUnicast() || address.IsPrivate() || slices.ContainsFunc(r.config.Subnets, func(subnet netip.Prefix) bool {
		return subnet.Bits() >= organisationBits && subnet.Contains(address)
	})
	if address.Is4() || own {
		return address.String()
	}
	return netip.PrefixFrom(address, networkBits).Masked().String()
}
