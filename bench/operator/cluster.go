package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes/scheme"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

const namespace = "tv"

// auditPolicy has the API server log each request of the manager, and no other.
const auditPolicy = `
apiVersion: audit.k8s.io/v1
kind: Policy
omitStages: [RequestReceived, ResponseStarted]
rules:
  - {level: Metadata, users: ["system:serviceaccount:shoal-system:shoal-manager"]}
`

// cluster is a real kube-apiserver and etcd, with config/default installed.
type cluster struct {
	dir         string
	environment *envtest.Environment
	client      client.Client
	cache       cache.Cache
}

func startCluster(ctx context.Context) (_ *cluster, err error) {
	build := exec.CommandContext(ctx, "hack/tool.sh", "etcd", "kube-apiserver", "kubectl")
	build.Stderr = os.Stderr
	output, err := build.Output()
	if err != nil {
		return nil, fmt.Errorf("cannot build the control plane: %w", err)
	}
	tools := strings.Split(strings.TrimSpace(string(output)), "\n")
	c := &cluster{environment: &envtest.Environment{
		UseExistingCluster: new(false), ControlPlaneStartTimeout: 3 * time.Minute, ControlPlaneStopTimeout: time.Minute,
	}}
	if c.dir, err = os.MkdirTemp("", "shoal-operator-"); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, c.stop())
		}
	}()

	plane := &c.environment.ControlPlane
	plane.Etcd, plane.GetAPIServer().Path, plane.KubectlPath = &envtest.Etcd{Path: tools[0]}, tools[1], tools[2]
	plane.GetAPIServer().Configure().Set("audit-policy-file", c.file("policy")).Set("audit-log-path", c.file("audit"))
	if err := os.WriteFile(c.file("policy"), []byte(auditPolicy), 0o600); err != nil {
		return nil, err
	}
	config, err := c.environment.Start()
	if err != nil {
		return nil, err
	}
	config.QPS = -1
	if err := errors.Join(os.WriteFile(c.file("admin"), c.environment.KubeConfig, 0o600), shoalv1.AddToScheme(scheme.Scheme)); err != nil {
		return nil, err
	}
	for _, args := range []string{"apply -k config/default", "wait --for=condition=Established --timeout=2m crd --all"} {
		kubectl := exec.CommandContext(ctx, plane.KubectlPath, strings.Fields(args)...)
		kubectl.Env = []string{"KUBECONFIG=" + c.file("admin"), "HOME=" + c.dir}
		if output, err := kubectl.CombinedOutput(); err != nil {
			return nil, fmt.Errorf("kubectl %s: %w: %s", args, err, output)
		}
	}
	if c.client, err = client.New(config, client.Options{}); err != nil {
		return nil, err
	}
	if c.cache, err = cache.New(config, cache.Options{DefaultNamespaces: map[string]cache.Config{namespace: {}}}); err != nil {
		return nil, err
	}
	go func() { _ = c.cache.Start(ctx) }() // It fails only if it was started before.
	return c, c.client.Create(ctx, &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: namespace}})
}

func (c *cluster) file(name string) string { return filepath.Join(c.dir, name) }

func (c *cluster) stop() error { return errors.Join(c.environment.Stop(), os.RemoveAll(c.dir)) }

// watch calls a function, which must not change it, with each version of each object of a kind.
func (c *cluster) watch(ctx context.Context, kind client.Object, see func(client.Object)) error {
	informer, err := c.cache.GetInformer(ctx, kind)
	if err != nil {
		return err
	}
	_, err = informer.AddEventHandler(toolscache.ResourceEventHandlerFuncs{
		AddFunc:    func(object any) { see(object.(client.Object)) },
		UpdateFunc: func(_, object any) { see(object.(client.Object)) },
	})
	return err
}

// requests are those of the manager. Writes include Events, and attempts that failed or changed nothing.
type requests struct {
	writes, reads int
	// leases are for leader election, which goes on whatever there is to do.
	leases    int
	lastWrite time.Time
}

// requests counts from the API server's audit log.
func (c *cluster) requests(from, until time.Time) (made requests, _ error) {
	log, err := os.Open(c.file("audit"))
	if err != nil {
		return made, err
	}
	defer log.Close()
	for entries := json.NewDecoder(log); ; {
		var entry struct {
			Verb           string
			StageTimestamp time.Time
			ObjectRef      struct{ Resource, Namespace string }
		}
		if err := entries.Decode(&entry); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return made, nil
		} else if err != nil {
			return made, err
		}
		switch on := entry.ObjectRef; {
		case entry.StageTimestamp.Before(from) || !entry.StageTimestamp.Before(until) || entry.Verb == "watch":
		case on.Resource == "leases" || on.Resource == "events" && on.Namespace == managerNamespace:
			made.leases++
		case entry.Verb == "get" || entry.Verb == "list":
			made.reads++
		default:
			made.writes, made.lastWrite = made.writes+1, entry.StageTimestamp
		}
	}
}
