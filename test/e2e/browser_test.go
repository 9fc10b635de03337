//go:build e2e

package e2e

import (
	"bufio"
	"context"
	"fmt"
	"net/url"
	"os/exec"
	"regexp"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/chromium"
	"github.com/shoalvideo/shoal/internal/layout"
)

// forward returns the URL of a pod's or a Service's port on this machine's loopback, until the spec ends.
func (ns namespace) forward(ctx context.Context, target, port string) *url.URL {
	GinkgoHelper()
	process := exec.CommandContext(ctx, "kubectl", "port-forward", "--namespace", string(ns), "--address", "127.0.0.1", target, ":"+port)
	process.Stderr = GinkgoWriter
	output, err := process.StdoutPipe()
	Expect(err).NotTo(HaveOccurred())
	Expect(process.Start()).To(Succeed())
	DeferCleanup(func() {
		_ = process.Process.Kill()
		_ = process.Wait()
	})
	line, err := bufio.NewReader(output).ReadString('\n')
	Expect(err).NotTo(HaveOccurred())
	return &url.URL{Scheme: "http", Host: regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(line)}
}

// openPages has so many more viewers open a channel's page, one after the other, until the spec ends.
func (ns namespace) openPages(ctx context.Context, target, port, channel string, count int) (pages []*chromium.Page) {
	GinkgoHelper()
	browser, err := chromium.Start(ctx)
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(browser.Close)
	base, err := browser.Bridge(ctx, ns.forward(ctx, target, port))
	Expect(err).NotTo(HaveOccurred())
	before, err := ns.stats(ctx)
	Expect(err).NotTo(HaveOccurred())
	for len(pages) < count {
		page, err := browser.Open(ctx, chromium.Device{})
		Expect(err).NotTo(HaveOccurred())
		pages = append(pages, page)
		// A page that a busy machine keeps from its manifest for a few seconds plays plain HLS, and is no viewer.
		Eventually(func(g Gomega) {
			By("loading a page")
			Expect(page.Visit(ctx, base+layout.ChannelPath(channel))).To(Succeed())
			g.Eventually(ns.stats, time.Minute, time.Second).WithArguments(ctx).Should(HaveField("Viewers", before.Viewers+len(pages)), func() string {
				return fmt.Sprint(evaluate(ctx, page, "document.body.innerText"))
			})
		}).Should(Succeed())
	}
	return pages
}

func evaluate(ctx context.Context, page *chromium.Page, expression string) (value any, err error) {
	err = page.Evaluate(ctx, expression, &value)
	return value, err
}

var _ = Describe("Viewers in Chromium", func() {
	It("play a channel's page to its end, and share it", func(ctx context.Context) {
		const channel, seconds = "film", 30
		ns := newNamespace(ctx)
		ns.publish(ctx, "", channel, seconds)
		pages := ns.openPages(ctx, "service/"+swarmName, "80", channel, 2)
		for _, page := range pages {
			Eventually(evaluate).WithArguments(ctx, page, "document.querySelector('#peers').textContent").Should(Equal("1"))
		}
		for _, page := range pages {
			Expect(page.Click(ctx, "#start")).To(Succeed())
		}
		for _, page := range pages {
			Eventually(evaluate).WithArguments(ctx, page, "video.ended").Should(BeTrue())
			// A busy machine may drop to a quarter of the frame rate.
			Expect(evaluate(ctx, page, "video.getVideoPlaybackQuality().totalVideoFrames")).To(BeNumerically(">=", seconds*frameRate/4))
			Expect(page.Errors(ctx)).To(BeEmpty())
		}
		Eventually(ns.stats).WithArguments(ctx).Should(HaveField("BytesFromPeers", BeNumerically(">", 0)))
	})
})
