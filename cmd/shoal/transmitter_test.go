package main

import (
	"context"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/store/s3/s3test"
	"github.com/shoalvideo/shoal/internal/testtitle"
)

// role is a command that serves until it is signalled.
type role struct {
	*WithT
	log    *gbytes.Buffer
	signal context.CancelFunc
	ended  chan error
}

func startRole(t *testing.T, line string) role {
	t.Helper()
	ctx, signal := context.WithCancel(t.Context())
	r := role{WithT: NewWithT(t), log: gbytes.NewBuffer(), signal: signal, ended: make(chan error, 1)}
	root := newRootCommand()
	root.SetArgs(strings.Fields(line))
	root.SetErr(r.log)
	go func() { r.ended <- root.ExecuteContext(ctx) }()
	r.Eventually(r.log, time.Minute).Should(gbytes.Say(`started.*\n`))
	return r
}

// url returns the address that the role logged for a port.
func (r role) url(port string) string {
	return "http://" + string(regexp.MustCompile(port + `=(\S+)`).FindSubmatch(r.log.Contents())[1])
}

func (r role) get(port, path string) ([]byte, error) {
	response, err := http.Get(r.url(port) + path)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	return io.ReadAll(response.Body)
}

func publishTo(t *testing.T, spec string) testtitle.Title {
	t.Helper()
	s, err := openStore(spec)
	if err != nil {
		t.Fatal(err)
	}
	return testtitle.Publish(t, s, "film", "one", 1)
}

const transmitterOnAnyPorts = "transmitter --listen 127.0.0.1:0 --internal-listen 127.0.0.1:0 "

func TestABlockPassesFromOriginToRouterAndTheTransmitterDrains(t *testing.T) {
	g := NewWithT(t)
	t.Setenv(storeTokenVariable, "secret")
	t.Setenv("SHOAL_ROUTER_TOKEN", "")
	origin := startRole(t, "origin --internal-listen 127.0.0.1:0 --dir "+t.TempDir())
	film := publishTo(t, origin.url("internal"))
	transmitter := startRole(t, transmitterOnAnyPorts+"--shutdown-delay 1h --store "+origin.url("internal"))
	router := startRole(t, "router --name office --listen 127.0.0.1:0 --advertise-url http://router.test --subnet 127.0.0.0/8 "+
		"--uplink 1G --cache-dir "+t.TempDir()+" --upstream "+transmitter.url("public"))
	g.Expect(router.get("public", film.BlockPath(0, 0)+"?pt=0.75&pq=0.6")).To(Equal(film.Blocks[0][0]))

	transmitter.signal()
	g.Eventually(transmitter.get, time.Minute).WithArguments("internal", "/readyz").Should(ContainSubstring("shutting down"))
	g.Expect(transmitter.get("public", film.BlockPath(0, 1))).To(Equal(film.Blocks[0][1]))
}

func TestATransmitterStandsInForTheOriginOfAnS3Store(t *testing.T) {
	g := NewWithT(t)
	bucket := s3test.Start(t)
	bucket.Setenv(t, "AWS")
	t.Setenv(storeTokenVariable, "secret")
	film := publishTo(t, bucket.URL("swarm"))
	transmitter := startRole(t, transmitterOnAnyPorts+"--shutdown-delay 0s --store "+bucket.URL("swarm"))
	g.Expect(transmitter.get("public", film.BlockPath(0, 3))).To(Equal(film.Blocks[0][3]))

	viaTransmitter, err := openStore(transmitter.url("internal"))
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(catalog.Channels(t.Context(), viaTransmitter)).To(Equal([]string{"film"}))
	g.Expect(catalog.Delete(t.Context(), viaTransmitter, "film")).To(Succeed())
	g.Expect(viaTransmitter.List(t.Context(), "v1/")).To(BeEmpty())

	transmitter.signal()
	g.Eventually(transmitter.ended, time.Minute).Should(Receive(Succeed()))
}

func TestServingRolesRefuseBadSettings(t *testing.T) {
	t.Setenv(storeTokenVariable, "")
	dir := t.TempDir()
	for line, cause := range map[string]string{
		"origin --dir " + dir:                      storeTokenVariable,
		"transmitter --bandwidth 0 --store " + dir: "--bandwidth",
		"transmitter --store gs://bucket":          "not gs://",
		"router --name a --upstream http://a.test --advertise-url http://b.test --uplink 1M --subnet 10.0.0.1 --cache-dir " + dir: "CIDR",
	} {
		NewWithT(t).Expect(shoal(t, line)).Error().To(MatchError(ContainSubstring(cause)), line)
	}
}
