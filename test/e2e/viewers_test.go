//go:build e2e

package e2e

import (
	"context"
	"fmt"
	"regexp"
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

var reportLine = regexp.MustCompile(`(?m)^\{.*\}$`)

// finish waits for every viewer to reach the end, and sums their reports.
func (a audience) finish(ctx context.Context) watched {
	GinkgoHelper()
	var sum watched
	for _, pod := range a.pods {
		line := reportLine.FindString(a.ns.finish(ctx, pod))
		GinkgoWriter.Println(pod.Spec.NodeName, line)
		report, err := decoded[watched]([]byte(line), nil)
		Expect(err).NotTo(HaveOccurred())
		sum.Viewers += report.Viewers
		sum.Completed += report.Completed
		sum.BytesFromServers += report.BytesFromServers
		sum.BytesFromRouters += report.BytesFromRouters
		sum.BytesFromPeers += report.BytesFromPeers
		sum.BytesPlayed += report.BytesPlayed
		sum.Stalls += report.Stalls
		sum.StallSeconds += report.StallSeconds
		sum.RejectedBlocks += report.RejectedBlocks
	}
	AddReportEntry("viewers", fmt.Sprintf("offload %.3f, %+v", sum.offload(), sum))
	Expect(sum.Completed).To(Equal(sum.Viewers))
	Expect(sum.BytesPlayed).To(BeNumerically(">", 0))
	Expect(sum.RejectedBlocks).To(BeZero())
	return sum
}
