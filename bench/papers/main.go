// Command papers simulates the set-ups of the theses that Shoal is built on, and sets each published claim beside what it measures.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"text/tabwriter"

	"github.com/shoalvideo/shoal/internal/sim/scenario"
)

func main() {
	seeds := flag.Int("seeds", 4, "runs of each variant, from 2 to 10")
	peers := flag.Int("peers", defaultPeers, "peers in MeshTV's packet-level runs, from 100 to 10000; the thesis has 5000")
	only := flag.String("only", "", "the one experiment to run: "+experimentNames())
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, &lab{seeds: *seeds, peers: *peers}, *only)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "papers:", err)
		os.Exit(1)
	}
}

// Each experiment adds its variants to a lab. The functions that it returns judge one claim each, once those have run.
var experiments = []struct {
	name string
	add  func(*lab) []func() finding
}{
	// These are from Bartosz Biskupski, "Adaptable Peer-to-Peer Internet Live Media Streaming". The longest runs start first.
	{"rates", meshRates}, {"quality", meshQuality}, {"overlay", overlayAdaptation},
	{"keyframes", keyFramePrefetch},

	// These are from Osama Abboud, "Quality Adaptation in Peer-to-Peer Video Streaming".
	{"adaptation", adaptation}, {"decisions", decisions}, {"prefetching", prefetching}, {"overload", overload}, {"router", mediaAwareRouter},

	// These are from Sze Kwok Tung, "Providing Robust and Cost-effective Large-scale Video-on-demand Services in Networks".
	{"grid", routerMesh}, {"hybrid", hybridStartup}, {"commands", commandFreezes}, {"multicast", peerMulticast},

	// These are from Masaru Okuda, "Enabling Large-Scale Peer-to-Peer Stored Video Streaming Service with QoS Support".
	{"batches", batchLoads}, {"interruptions", interruptions},
}

func experimentNames() string {
	var names []string
	for _, e := range experiments {
		names = append(names, e.name)
	}
	return strings.Join(names, ", ")
}

// finding is the verdict on one claim.
type finding struct {
	claim      string
	rows       []row
	reproduced bool
	// remark qualifies the verdict, with figures from the same runs.
	remark string
}

type row struct {
	what, published string
	measured        sample
}

func run(ctx context.Context, lab *lab, only string) error {
	if lab.seeds < 2 || lab.seeds > len(studentT)+1 {
		return errors.New("-seeds must be from 2 to 10")
	}
	if lab.peers < 100 || lab.peers > scenario.MaxLiveViewers {
		return errors.New("-peers must be from 100 to 10000")
	}
	var claims []func() finding
	for _, e := range experiments {
		if only == "" || only == e.name {
			claims = append(claims, e.add(lab)...)
		}
	}
	if len(claims) == 0 {
		return fmt.Errorf("no experiment is named %q; there are: %s", only, experimentNames())
	}
	if err := lab.run(ctx); err != nil {
		return err
	}

	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Simulated. Means over %d seeds, with 95%% confidence intervals. A figure with none is from one run.\n", lab.seeds)
	reproduced := 0
	for _, judge := range claims {
		f := judge()
		verdict := "NOT REPRODUCED"
		if f.reproduced {
			verdict = "reproduced"
			reproduced++
		}
		fmt.Fprintf(table, "\n%s: %s\n  \tPUBLISHED\tMEASURED\n", f.claim, verdict)
		for _, r := range f.rows {
			fmt.Fprintf(table, "  %s\t%s\t%s\n", r.what, r.published, r.measured)
		}
		if f.remark != "" {
			fmt.Fprintf(table, "  %s\n", f.remark)
		}
	}
	fmt.Fprintln(table)
	return errors.Join(table.Flush(), json.NewEncoder(os.Stdout).Encode(map[string]any{"claims": len(claims), "reproduced": reproduced, "livePeers": lab.peers, "simulated": true}))
}
