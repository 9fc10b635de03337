//go:build e2e

package e2e

import (
	"bufio"
	"context"
	"net/url"
	"os/exec"
	"regexp"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/chromium"
	"github.com/shoalvideo/shoal/internal/layout"
)

// forward returns the Swarm's base URL on this machine's loopback, until the spec ends.
func (ns namespace) forward(ctx context.Context) *url.URL {
	GinkgoHelper()
	process := exec.CommandContext(ctx, "kubectl", "port-forward", "--namespace", string(ns), "--address", "127.0.0.1", "service/"+swarmName, ":80")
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

var _ = Describe("Viewers in Chromium", func() {
	It("play a channel's page to its end, and share it", func(ctx context.Context) {
		const channel, seconds = "film", 30
		ns := newNamespace(ctx)
		ns.publish(ctx, "", channel, seconds)
		browser, err := chromium.Start(ctx)
		Expect(err).NotTo(HaveOccurred())
		DeferCleanup(browser.Close)
		base, err := browser.Bridge(ctx, ns.forward(ctx))
		Expect(err).NotTo(HaveOccurred())

		value := func(page *chromium.Page, expression string) (value any, err error) {
			err = page.Evaluate(ctx, expression, &value)
			return value, err
		}
		var pages []*chromium.Page
		for viewers := 1; viewers <= 2; viewers++ {
			page, err := browser.Open(ctx, chromium.Device{})
			Expect(err).NotTo(HaveOccurred())
			Expect(page.Visit(ctx, base+layout.ChannelPath(channel))).To(Succeed())
			Eventually(ns.stats).WithArguments(ctx).Should(HaveField("Viewers", viewers))
			pages = append(pages, page)
		}
		for _, page := range pages {
			Eventually(value).WithArguments(page, "document.querySelector('#peers').textContent").Should(Equal("1"))
		}
		for _, page := range pages {
			Expect(page.Click(ctx, "#start")).To(Succeed())
		}
		for _, page := range pages {
			Eventually(value).WithArguments(page, "video.ended").Should(BeTrue())
			// A busy machine may drop to a quarter of the frame rate.
			Expect(value(page, "video.getVideoPlaybackQuality().totalVideoFrames")).To(BeNumerically(">=", seconds*frameRate/4))
			Expect(page.Errors(ctx)).To(BeEmpty())
		}
		Eventually(ns.stats).WithArguments(ctx).Should(HaveField("BytesFromPeers", BeNumerically(">", 0)))
	})
})
