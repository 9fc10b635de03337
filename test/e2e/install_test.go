//go:build e2e

package e2e

import (
	"context"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

// operatorNamespace is the one that config/default uses.
const operatorNamespace = "shoal-system"

func installedCRDs(ctx context.Context) (names []string) {
	GinkgoHelper()
	for name := range strings.FieldsSeq(mustRun(ctx, "kubectl", "get", "customresourcedefinitions", "--output", "name")) {
		if strings.HasSuffix(name, "."+shoalv1.GroupVersion.Group) {
			names = append(names, name)
		}
	}
	return names
}

func installWithHelm(ctx context.Context) {
	GinkgoHelper()
	createRestricted(ctx, metav1.ObjectMeta{Name: operatorNamespace})
	args := []string{"install", "shoal", "charts/shoal", "--namespace", operatorNamespace, "--wait", "--timeout", patience.String()}
	if registry != "" {
		args = append(args, "--set", "images.pullPolicy="+string(pullPolicy()))
		for _, name := range []string{"manager", "peer", "packager"} {
			args = append(args, "--set", "images."+name+".repository="+repository(name))
		}
	}
	mustRun(ctx, "helm", args...)
}

// setChartValue changes the release until the spec, or the ordered specs, that asked for it end.
func setChartValue(ctx context.Context, setting string) {
	GinkgoHelper()
	helm := func(ctx context.Context, args ...string) {
		GinkgoHelper()
		mustRun(ctx, "helm", append(args, "--namespace", operatorNamespace, "--wait", "--timeout", patience.String())...)
	}
	helm(ctx, "upgrade", "shoal", "charts/shoal", "--reuse-values", "--set", setting)
	DeferCleanup(func(ctx context.Context) { helm(ctx, "rollback", "shoal") })
}

func installWithKustomize(ctx context.Context) {
	GinkgoHelper()
	if registry == "" {
		mustRun(ctx, "kubectl", "apply", "--kustomize", "config/default")
	} else {
		relocate := strings.NewReplacer("image: shoal/", "image: "+repository(""), "-image=shoal/", "-image="+repository(""),
			"IfNotPresent", string(pullPolicy()))
		_, err := run(ctx, relocate.Replace(mustRun(ctx, "kubectl", "kustomize", "config/default")), "kubectl", "apply", "--filename", "-")
		Expect(err).NotTo(HaveOccurred())
	}
	namespace(operatorNamespace).kubectl(ctx, "rollout", "status", "deployment/shoal-manager", "--timeout", patience.String())
}

func uninstallChart(ctx context.Context) {
	GinkgoHelper()
	mustRun(ctx, "helm", "uninstall", "shoal", "--namespace", operatorNamespace, "--ignore-not-found", "--wait", "--timeout", patience.String())
}

// removeOperator removes either installation, with the CRDs and the namespace.
func removeOperator(ctx context.Context) {
	GinkgoHelper()
	uninstallChart(ctx)
	mustRun(ctx, "kubectl", "delete", "--kustomize", "config/default", "--ignore-not-found", "--timeout", patience.String())
}

var _ = Describe("The installation", Ordered, func() {
	BeforeAll(func() {
		DeferCleanup(func(ctx context.Context) {
			removeOperator(ctx)
			installWithHelm(ctx)
		})
	})

	It("keeps the CRDs when the chart is uninstalled", func(ctx context.Context) {
		uninstallChart(ctx)
		Expect(installedCRDs(ctx)).To(HaveLen(3))
	})

	It("works from kubectl apply -k alone", func(ctx context.Context) {
		const seconds = 4
		removeOperator(ctx)
		Expect(installedCRDs(ctx)).To(BeEmpty())
		installWithKustomize(ctx)
		ns := newNamespace(ctx)
		ns.applySamples(ctx, seconds)
		ns.expectDecodes(ctx, sampleChannel, seconds)
	})
})
