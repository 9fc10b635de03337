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
)

func main() {
	seeds := flag.Int("seeds", 4, "runs of each variant, from 2 to 10")
	only := flag.String("only", "", "the one experiment to run: "+experimentNames())
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, *seeds, *only)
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
	// These are from Osama Abboud, "Quality Adaptation in Peer-to-Peer Video Streaming".
	{"adaptation", adaptation}, {"decisions", decisions}, {"prefetching", prefetching}, {"overload", overload}, {"router", mediaAwareRouter},

	{"grid", routerMesh},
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

func run(ctx context.Context, seeds int, only string) error {
	if seeds < 2 || seeds > len(studentT)+1 {
		return errors.New("-seeds must be from 2 to 10")
	}
	lab := &lab{seeds: seeds}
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
	fmt.Fprintf(table, "Simulated. Means over %d seeds, with 95%% confidence intervals.\n", seeds)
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
	return errors.Join(table.Flush(), json.NewEncoder(os.Stdout).Encode(map[string]any{"claims": len(claims), "reproduced": reproduced, "simulated": true}))
}
