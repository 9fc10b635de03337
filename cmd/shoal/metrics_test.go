package main

import (
	"context"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/metrics"
	"github.com/shoalvideo/shoal/internal/metrics/metricstest"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/titles"
)

// freeAddresses are for roles that must know of each other before they start.
func freeAddresses(t *testing.T, names ...string) map[string]string {
	addresses := map[string]string{}
	for _, name := range names {
		listener, err := httpserver.Listen(t.Context(), "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		defer listener.Close()
		addresses[name] = listener.Addr().String()
	}
	return addresses
}

func TestEveryRoleExportsWhatIsDocumentedOnItsInternalPortAlone(t *testing.T) {
	g := NewWithT(t)
	g.SetDefaultEventuallyTimeout(swarmtest.Patience)
	t.Setenv(storeTokenVariable, "secret")
	t.Setenv("SHOAL_ROUTER_TOKEN", "")
	dir := t.TempDir()
	film := publishTo(t, dir)
	at := freeAddresses(t, "origin", "transmitter", "tracker", "seed", "router", "serve", "swarm", "trackers", "site", "alone")
	get := func(port, path string) (string, error) {
		response, err := http.Get("http://" + at[port] + path)
		if err != nil {
			return "", err
		}
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		return string(body), err
	}
	roles := []struct {
		name, args string
		sections   []string
	}{
		{"origin", "--dir " + dir, []string{"Origin", "Store"}},
		{"tracker", "--listen " + at["trackers"] + " --transmitters " + at["transmitter"], []string{"Tracker", "Swarm"}},
		{"transmitter", "--shutdown-delay 0s --listen " + at["swarm"] + " --store http://" + at["origin"] + " --trackers " + at["tracker"],
			[]string{"Transmitter", "Store"}},
		{"seed", "http://" + at["swarm"] + " --transmitters " + at["transmitter"] + " --cache-dir " + t.TempDir(), []string{"Peer pod"}},
		{"router", "--name office --advertise-url http://router.test --uplink 1G --listen " + at["site"] + " --upstream http://" + at["swarm"] +
			" --cache-dir " + t.TempDir(), []string{"Router"}},
		{"serve", "film=" + dir + " --listen " + at["alone"], []string{"Transmitter", "Tracker", "Swarm"}},
	}
	for _, role := range roles {
		root := newRootCommand()
		root.SetArgs(strings.Fields(role.name + " --internal-listen " + at[role.name] + " " + role.args))
		root.SetOut(t.Output())
		root.SetErr(t.Output())
		swarmtest.Background(t, func(ctx context.Context) error { return root.ExecuteContext(ctx) })
		g.Eventually(get).WithArguments(role.name, "/readyz").Should(Equal("ok\n"))
	}
	for _, port := range []string{"swarm", "alone"} {
		channel, err := peer.Open(t.Context(), "http://"+at[port]+film.Path(""))
		g.Expect(err).NotTo(HaveOccurred())
		config := peer.Config{Title: titles.Of(channel.Manifest, titles.Main), Engine: mesh.DefaultConfig(), Log: swarmtest.Log(t)}
		swarmtest.Background(t, peer.NewSession(channel, config).Run)
	}

	for _, role := range roles {
		var scrape string
		g.Eventually(func() (_ []string, err error) {
			scrape, err = get(role.name, metrics.Path)
			return metricstest.Exported(scrape), err
		}).Should(Equal(metricstest.Documented(t, slices.Concat(role.sections, []string{"Every role"})...)), role.name)
		metricstest.Promtool(t, scrape, "check", "metrics")
	}
	g.Expect(get("tracker", metrics.Path)).To(ContainSubstring("\nshoal_swarm_viewers 1\n"))
	for _, public := range []string{"swarm", "trackers", "site", "alone"} {
		g.Expect(get(public, metrics.Path)).To(ContainSubstring("not found"), public)
	}
}
