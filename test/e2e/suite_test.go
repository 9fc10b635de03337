//go:build e2e

// Package e2e installs Shoal in a real cluster and uses it as people do. Run it with `make e2e`.
package e2e

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes"
	clientgoscheme "k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/tools/clientcmd"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/version"
)

// patience bounds every wait. It is long because nodes may share two cores.
const patience = 5 * time.Minute

// smoke marks the specs that `make smoke` runs.
var smoke = Label("smoke")

var (
	objects   client.Client
	clientset kubernetes.Interface
	// registry is where the cluster pulls the images from, and empty if its nodes hold them.
	registry = os.Getenv("E2E_REGISTRY")
)

func TestEndToEnd(t *testing.T) {
	RegisterFailHandler(Fail)
	SetDefaultEventuallyTimeout(patience)
	SetDefaultEventuallyPollingInterval(time.Second)
	RunSpecs(t, "Shoal in a cluster")
}

var _ = BeforeSuite(func(ctx context.Context) {
	log.SetLogger(GinkgoLogr)
	// Never fall back on the user's own cluster.
	kubeconfig := os.Getenv("E2E_KUBECONFIG")
	Expect(kubeconfig).NotTo(BeEmpty(), "E2E_KUBECONFIG must name the cluster to test; `make e2e` creates one")
	GinkgoT().Setenv("KUBECONFIG", kubeconfig)

	config, err := clientcmd.BuildConfigFromFlags("", kubeconfig)
	Expect(err).NotTo(HaveOccurred())
	config.QPS, config.Timeout = -1, time.Minute
	scheme := runtime.NewScheme()
	Expect(clientgoscheme.AddToScheme(scheme)).To(Succeed())
	Expect(shoalv1.AddToScheme(scheme)).To(Succeed())
	objects, err = client.New(config, client.Options{Scheme: scheme})
	Expect(err).NotTo(HaveOccurred())
	clientset = kubernetes.NewForConfigOrDie(config)

	Expect(installedCRDs(ctx)).To(BeEmpty(), "the suite installs and removes Shoal, so it needs a cluster without it")
	Expect(mustRun(ctx, "kubectl", "get", "namespace", operatorNamespace, "--ignore-not-found")).To(BeEmpty(),
		"the suite makes and removes this namespace")
	DeferCleanup(removeOperator)
	installWithHelm(ctx)
})

func repository(name string) string { return cmp.Or(registry, "shoal") + "/" + name }

func image(name string) string { return repository(name) + ":" + version.Version }

// run runs a command in the project's root and returns its standard output.
func run(ctx context.Context, input, command string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, command, args...)
	var output, complaints bytes.Buffer
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = "../..", strings.NewReader(input), &output, &complaints
	if err := cmd.Run(); err != nil {
		// Not wrapped, or Gomega would print the whole state of the process.
		return output.String(), fmt.Errorf("%s: %s\n%s", cmd, err.Error(), &complaints)
	}
	return output.String(), nil
}

// mustRun is run for a command that reads nothing and has to succeed.
func mustRun(ctx context.Context, command string, args ...string) string {
	GinkgoHelper()
	output, err := run(ctx, "", command, args...)
	Expect(err).NotTo(HaveOccurred(), output)
	return output
}
