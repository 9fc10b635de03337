package main

import "testing"

// A MediaRouter with an empty spec has no subnets.
func TestARouterStartsWithNoSubnet(t *testing.T) {
	t.Setenv("SHOAL_ROUTER_TOKEN", "")
	router := startRole(t, "router --name site --upstream http://127.0.0.1:1 --advertise-url http://site --uplink 1M "+
		"--listen 127.0.0.1:0 --cache-dir "+t.TempDir())
	_, err := router.get("public", "/healthz")
	if err != nil {
		t.Fatal(err)
	}
}
