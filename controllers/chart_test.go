package controllers_test

import (
	"os"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	authenticationv1 "k8s.io/api/authentication/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/client-go/rest"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers"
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

	It("gives the same monitoring to an upgrade that reuses the values of a release with none", func() {
		older := filepath.Join(GinkgoT().TempDir(), "shoal")
		Expect(os.CopyFS(older, os.DirFS(chart))).To(Succeed())
		text, err := os.ReadFile(filepath.Join(older, "values.yaml"))
		Expect(err).NotTo(HaveOccurred())
		values, _, found := strings.Cut(string(text), "\nmonitoring:")
		Expect(found).To(BeTrue())
		Expect(os.WriteFile(filepath.Join(older, "values.yaml"), []byte(values), 0o600)).To(Succeed())

		const all = "monitoring.podMonitor.enabled=true,monitoring.alerts.enabled=true,monitoring.dashboard.enabled=true"
		fresh, err := run("", "helm", "template", "shoal", chart, "-s", "templates/monitoring.yaml", "--set", all)
		Expect(err).NotTo(HaveOccurred())
		Expect(run("", "helm", "template", "shoal", older, "-s", "templates/monitoring.yaml", "--set", all)).To(BeComparableTo(fresh))
	})

	DescribeTable("refuses a wrong value", func(setting, named string) {
		Expect(run("", "helm", "template", "shoal", chart, "--set", setting)).Error().To(
			MatchError(MatchRegexp(`(?s)schema.*` + named)))
	},
		Entry(nil, "replicaCount=2", "replicaCount"),
		Entry(nil, "watchNamespaces={a.b}", "watchNamespaces"),
		Entry(nil, "images.pullPolicy=Sometimes", "pullPolicy"),
		Entry(nil, "images.peer.repository=", "repository"),
	)

	It("can give a manager Roles alone, with which it serves the chosen namespaces and no other", func() {
		w, second, other := newWorld(), newWorld(), newWorld()
		values := []string{"template", "tv", chart, "-n", w.namespace, "--set", "crds.install=false",
			"--set", "watchNamespaces={" + w.namespace + "," + second.namespace + "}"}
		manifests, err := run("", "helm", values...)
		Expect(err).NotTo(HaveOccurred())
		Expect(manifests).NotTo(ContainSubstring("ClusterRole"))
		Expect(run(manifests, "kubectl", "apply", "--warnings-as-errors", "-f", "-")).Error().NotTo(HaveOccurred())
		Expect(argsOf(await[appsv1.Deployment](w, "tv-manager"))).To(ContainElement("--watch-namespaces=" + w.namespace + "," + second.namespace))

		token := &authenticationv1.TokenRequest{}
		Expect(k8s.SubResource("token").Create(w.ctx, &corev1.ServiceAccount{ObjectMeta: w.named("tv-manager")}, token)).To(Succeed())
		w.configure = func(config *rest.Config, options *controllers.Options) {
			config.CertData, config.KeyData, config.Impersonate = nil, nil, rest.ImpersonationConfig{}
			config.BearerToken, options.Watched = token.Status.Token, []string{w.namespace, second.namespace}
		}
		account := rest.AnonymousClientConfig(adminConfig)
		account.BearerToken = token.Status.Token
		limited, err := client.New(account, client.Options{})
		Expect(err).NotTo(HaveOccurred())
		Expect(limited.List(w.ctx, &shoalv1.SwarmList{}, client.InNamespace(other.namespace))).To(MatchError(apierrors.IsForbidden, "forbidden"))
		Eventually(func() error { return limited.List(w.ctx, &shoalv1.SwarmList{}, client.InNamespace(second.namespace)) }).Should(Succeed())

		// The world fails a spec in which the manager is refused anything.
		w.stopManager = w.runManager(ctrl.Options{LeaderElection: true, LeaderElectionID: "tv", LeaderElectionNamespace: w.namespace})
		other.apply("Swarm", "default", "")
		second.apply("Swarm", "default", everyOption)
		w.applySamples()
		w.remove(await[shoalv1.VideoChannel](w, "sample"))
		Eventually(absent[shoalv1.VideoChannel](w, "sample")).Should(BeTrue())
		await[networkingv1.Ingress](second, "default")
		second.remove(await[shoalv1.Swarm](second, "default"))
		Eventually(absent[shoalv1.Swarm](second, "default")).Should(BeTrue())
		Expect(other.swarm("default")()).To(HaveField("Status.ObservedGeneration", int64(-1)))
	})

	It("upgrades its CRDs, and keeps them when it is uninstalled", Serial, func() {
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
