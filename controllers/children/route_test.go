package children

import (
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	gatewayv1 "sigs.k8s.io/gateway-api/apis/v1"
	"sigs.k8s.io/yaml"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

func TestRouteURL(t *testing.T) {
	const (
		plain    = `{name: plain, protocol: HTTP, port: 80}`
		secure   = `{name: secure, protocol: HTTPS, port: 443}`
		wildcard = `{name: wild, protocol: HTTPS, port: 443, hostname: "*.tv.test"}`
		named    = `{name: named, protocol: HTTPS, port: 8443, hostname: a.test}`
	)
	allowing := func(routes string) string { return `{protocol: HTTPS, port: 443, allowedRoutes: {` + routes + `}}` }
	for _, c := range []struct{ route, listeners, want string }{
		{`host: b.test`, plain + "," + secure, "https://b.test"},
		{`{host: b.test, gatewayRef: {sectionName: plain}}`, plain + "," + secure, "http://b.test"},
		{`host: b.test`, wildcard + "," + named + "," + plain, "http://b.test"},
		{`host: a.b.tv.test`, plain + "," + wildcard, "https://a.b.tv.test"},
		{`host: b.test`, `{protocol: HTTP, port: 443}`, "http://b.test:443"},
		{`{}`, wildcard + "," + named, "https://a.test:8443"},
		{`{}`, wildcard + "," + plain, "http://[2001:db8::80]"},
		{`{}`, wildcard, "set expose.httpRoute.host"},
		{`host: tv.test`, wildcard, "has no HTTP or HTTPS listener"},
		{`host: ba.test`, named, "has no HTTP or HTTPS listener"},
		{`{}`, `{protocol: TLS, port: 443}`, "has no HTTP or HTTPS listener"},
		{`{host: b.test, gatewayRef: {namespace: other}}`, secure + `, {protocol: HTTP, port: 80, allowedRoutes: {namespaces: {from: All}}}`, "http://b.test"},
		{`host: b.test`, plain + "," + allowing(`namespaces: {from: Selector, selector: {matchLabels: {team: tv}}}`), "https://b.test"},
		{`host: b.test`, plain + "," + allowing(`namespaces: {from: Selector, selector: {matchLabels: {team: shop}}}`), "http://b.test"},
		{`host: b.test`, plain + "," + allowing(`kinds: [{kind: GRPCRoute}]`), "http://b.test"},
		{`host: b.test`, plain + "," + allowing(`kinds: [{kind: GRPCRoute}, {kind: HTTPRoute}]`), "https://b.test"},
	} {
		swarm, gateway := &shoalv1.Swarm{ObjectMeta: metav1.ObjectMeta{Namespace: "tv"}}, &gatewayv1.Gateway{}
		for text, into := range map[string]any{
			c.route: &swarm.Spec.Expose.HTTPRoute,
			`{spec: {listeners: [` + c.listeners + `]}, status: {addresses: [{type: NamedAddress, value: mine}, {value: "2001:db8::80"}]}}`: gateway,
		} {
			if err := yaml.UnmarshalStrict([]byte(text), into); err != nil {
				t.Fatal(err)
			}
		}
		if got, err := SwarmExposure(swarm).RouteURL(gateway, map[string]string{"team": "tv"}); got != c.want && (err == nil || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%s on %s: got %q, %v; want %q", c.route, c.listeners, got, err, c.want)
		}
	}
}
