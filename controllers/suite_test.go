package controllers_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
	gatewayv1 "sigs.k8s.io/gateway-api/apis/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

// The suite runs against a real kube-apiserver, into which config/default is installed.
// There is no kubelet and no controller manager, so specs write the status of workloads.
var (
	k8s         client.WithWatch
	adminConfig *rest.Config
	kubeconfig  string
)

func TestControllers(t *testing.T) {
	RegisterFailHandler(Fail)
	SetDefaultEventuallyTimeout(30 * time.Second)
	SetDefaultEventuallyPollingInterval(25 * time.Millisecond)
	SetDefaultConsistentlyDuration(700 * time.Millisecond)
	SetDefaultConsistentlyPollingInterval(50 * time.Millisecond)
	RunSpecs(t, "Controllers")
}

// Under "ginkgo --procs", the first process runs the API server for all. Each spec has a namespace of its own.
var _ = SynchronizedBeforeSuite(func() []byte {
	ctrl.SetLogger(GinkgoLogr)
	environment := &envtest.Environment{ControlPlaneStartTimeout: 3 * time.Minute, ControlPlaneStopTimeout: time.Minute}
	environment.ControlPlane.Etcd = &envtest.Etcd{Path: tool("etcd")}
	environment.ControlPlane.KubectlPath = tool("kubectl")
	server := environment.ControlPlane.GetAPIServer()
	server.Path = tool("kube-apiserver")
	server.Configure().
		Set("enable-admission-plugins", "OwnerReferencesPermissionEnforcement").
		Set("service-cluster-ip-range", "10.0.0.0/16,fd00:10::/112")

	Expect(environment.Start()).Error().NotTo(HaveOccurred())
	DeferCleanup(environment.Stop)
	connect(environment.KubeConfig)
	// Warnings count, since that is how Pod Security objects to a Deployment.
	Expect(run("", "kubectl", "apply", "--warnings-as-errors", "-k", "../config/default")).Error().NotTo(HaveOccurred())
	for _, list := range ourLists() {
		Eventually(func() error { return k8s.List(context.Background(), list) }).Should(Succeed())
	}
	return environment.KubeConfig
}, connect)

func connect(config []byte) {
	ctrl.SetLogger(GinkgoLogr)
	kubeconfig = filepath.Join(GinkgoT().TempDir(), "kubeconfig")
	Expect(os.WriteFile(kubeconfig, config, 0o600)).To(Succeed())
	var err error
	adminConfig, err = clientcmd.RESTConfigFromKubeConfig(config)
	Expect(err).NotTo(HaveOccurred())
	adminConfig.QPS = -1

	Expect(errors.Join(shoalv1.AddToScheme(scheme.Scheme), gatewayv1.Install(scheme.Scheme))).To(Succeed())
	k8s, err = client.NewWithWatch(adminConfig, client.Options{})
	Expect(err).NotTo(HaveOccurred())
}

func ourLists() []client.ObjectList {
	return []client.ObjectList{&shoalv1.SwarmList{}, &shoalv1.VideoChannelList{}, &shoalv1.MediaRouterList{}}
}

var tools = map[string]string{}

// tool returns the path of a pinned tool, which is built if this is the first time.
func tool(name string) string {
	GinkgoHelper()
	if tools[name] == "" {
		command := exec.Command("../hack/tool.sh", name)
		command.Stderr = os.Stderr
		path, err := command.Output()
		Expect(err).NotTo(HaveOccurred(), "cannot build %s", name)
		tools[name] = strings.TrimSpace(string(path))
	}
	return tools[name]
}

// run runs kubectl or helm against the suite's API server.
func run(input, name string, args ...string) (string, error) {
	command := exec.Command(tool(name), args...)
	home := filepath.Dir(kubeconfig)
	command.Env = []string{"KUBECONFIG=" + kubeconfig, "HOME=" + home}
	command.Stdin = strings.NewReader(input)
	var problems bytes.Buffer
	command.Stderr = &problems
	output, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%s %v: %w: %s%s", name, args, err, output, &problems)
	}
	return string(output), nil
}
