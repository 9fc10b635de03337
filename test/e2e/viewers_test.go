//go:build e2e

package e2e

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
)

// watched has the keys of `shoal watch --json` that the specs read.
type watched struct {
	Viewers          int     `json:"viewers"`
	Completed        int     `json:"completed"`
	BytesFromServers int64   `json:"bytesFromServers"`
	BytesFromRouters int64   `json:"bytesFromRouters"`
	BytesFromPeers   int64   `json:"bytesFromPeers"`
	BytesPlayed      int64   `json:"bytesPlayed"`
	Stalls           int     `json:"stalls"`
	StallSeconds     float64 `json:"stallSeconds"`
	RejectedBlocks   int     `json:"rejectedBlocks"`
	FailedRequests   int     `json:"failedRequests"`
}

func (w *watched) add(other watched) {
	w.Viewers += other.Viewers
	w.Completed += other.Completed
	w.BytesFromServers += other.BytesFromServers
	w.BytesFromRouters += other.BytesFromRouters
	w.BytesFromPeers += other.BytesFromPeers
	w.BytesPlayed += other.BytesPlayed
	w.Stalls += other.Stalls
	w.StallSeconds += other.StallSeconds
	w.RejectedBlocks += other.RejectedBlocks
	w.FailedRequests += other.FailedRequests
}

func share(part, rest int64) float64 { return float64(part) / float64(part+rest) }

func (w watched) offload() float64 { return share(w.BytesFromPeers, w.BytesFromServers) }

// audience is a number of pods that run `shoal watch`.
type audience struct {
	ns   namespace
	pods []*corev1.Pod
}

// watch starts so many pods, with a gap between one and the next.
func (ns namespace) watch(ctx context.Context, channel string, pods int, gap time.Duration, flags ...string) audience {
	GinkgoHelper()
	command := append([]string{"/shoal", "watch", ns.channel(ctx, channel).URL, "--json"}, flags...)
	a := audience{ns: ns}
	first := time.Now()
	for i := range pods {
		time.Sleep(time.Until(first.Add(time.Duration(i) * gap)))
		a.pods = append(a.pods, ns.start(ctx, ns.pod("viewer", "peer", command...)))
	}
	return a
}

var (
	reportLine  = regexp.MustCompile(`(?m)^\{"viewers".*\}$`)
	warningLine = regexp.MustCompile(`(?m)^.*WARN.*$`)
)

// finish waits for every viewer to reach the end, and sums their reports.
func (a audience) finish(ctx context.Context) watched {
	GinkgoHelper()
	var sum watched
	for _, pod := range a.pods {
		log := a.ns.finish(ctx, pod)
		lines := reportLine.FindAllString(log, -1)
		Expect(lines).NotTo(BeEmpty(), log)
		GinkgoWriter.Println(pod.Spec.NodeName, strings.Join(slices.Concat(warningLine.FindAllString(log, -1), lines), "\n"))
		for _, line := range lines {
			Expect(line).To(ContainSubstring(`"failedRequests"`))
			report, err := decoded[watched]([]byte(line), nil)
			Expect(err).NotTo(HaveOccurred())
			sum.add(report)
		}
	}
	AddReportEntry("viewers", fmt.Sprintf("offload %.3f, %+v", sum.offload(), sum))
	Expect(sum.Completed).To(Equal(sum.Viewers))
	Expect(sum.BytesPlayed).To(BeNumerically(">", 0))
	Expect(sum.RejectedBlocks).To(BeZero())
	return sum
}
