package controllers_test

import (
	"os"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/yaml"

	"github.com/shoalvideo/shoal/internal/version"
)

const chart = "../charts/shoal"

// rendered maps "KIND NAMESPACE/NAME" to what a tool prints for it, without labels and annotations.
func rendered(name string, args ...string) map[string]any {
	GinkgoHelper()
	output, err := run("", name, args...)
	Expect(err).NotTo(HaveOccurred())
	objects := map[string]any{}
	for document := range strings.SplitSeq(output, "\n---\n") {
		var object unstructured.Unstructured
		Expect(yaml.Unmarshal([]byte(document), &object.Object)).To(Succeed())
		key := object.GetKind() + " " + object.GetNamespace() + "/" + object.GetName()
		unstructured.RemoveNestedField(object.Object, "metadata")
		unstructured.RemoveNestedField(object.Object, "spec", "template", "metadata")
		objects[key] = object.Object
	}
	return objects
}

var _ = Describe("The chart", func() {
	It("installs what config/default does, at the version of the code", func() {
		kustomized := rendered("kubectl", "kustomize", "../config/default")
		delete(kustomized, "Namespace /shoal-system")
		Expect(rendered("helm", "template", "shoal", chart, "-n", "shoal-system")).To(BeComparableTo(kustomized))
		Expect(run("", "helm", "show", "chart", chart)).To(ContainSubstring("appVersion: " + version.Version + "\n"))
	})

	It("passes on its image overrides", func() {
		Expect(run("", "helm", "template", "shoal", chart, "--set", "images.manager.repository=my/manager",
			"--set", "images.peer.tag=v2", "--set", "images.packager.tag=v3@sha256:abc", "--set", "images.pullPolicy=Never",
		)).To(And(
			ContainSubstring(`image: "my/manager:`+version.Version+`"`), ContainSubstring("--peer-image=shoal/peer:v2\n"),
			ContainSubstring("--packager-image=shoal/packager:v3@sha256:abc\n"), ContainSubstring("--image-pull-policy=Never\n")))
	})

	DescribeTable("refuses a wrong value", func(setting, named string) {
		Expect(run("", "helm", "template", "shoal", chart, "--set", setting)).Error().To(
			MatchError(MatchRegexp(`(?s)schema.*` + named)))
	},
		Entry(nil, "replicaCount=2", "replicaCount"),
		Entry(nil, "images.pullPolicy=Sometimes", "pullPolicy"),
		Entry(nil, "images.peer.repository=", "repository"),
	)

	It("upgrades its CRDs, and keeps them when it is uninstalled", func() {
		w := newWorld()
		w.apply("Swarm", "default", "")
		older := filepath.Join(GinkgoT().TempDir(), "shoal")
		Expect(os.CopyFS(older, os.DirFS(chart))).To(Succeed())
		crd := filepath.Join(older, "generated", "shoal.video_swarms.yaml")
		text, err := os.ReadFile(crd)
		Expect(err).NotTo(HaveOccurred())
		Expect(os.WriteFile(crd, []byte(strings.Replace(string(text), "name: Sized-By", "name: Older", 1)), 0o600)).To(Succeed())
		definition := func() (string, error) {
			return run("", "kubectl", "get", "crd/swarms.shoal.video", "-o", "jsonpath={.spec}")
		}

		// The suite has installed the CRDs already.
		Expect(run("", "helm", "install", "tv", older, "-n", w.namespace, "--take-ownership", "--force-conflicts")).Error().NotTo(HaveOccurred())
		Expect(definition()).To(ContainSubstring("Older"))
		Expect(run("", "helm", "upgrade", "tv", chart, "-n", w.namespace)).Error().NotTo(HaveOccurred())
		Expect(definition()).To(ContainSubstring("Sized-By"))
		Expect(run("", "helm", "uninstall", "tv", "-n", w.namespace)).Error().NotTo(HaveOccurred())
		Consistently(w.swarm("default")).Should(HaveField("DeletionTimestamp", BeNil()))
	})
})
