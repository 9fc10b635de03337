package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/http"
	"strings"
	"sync"

	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/origin"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/store"
)

// standIns do at once what nodes, Kubernetes' controllers and the Swarms' pods would take time over.
// Deployments become available, and a Job gets a pod that publishes a manifest with no video and succeeds.
// The store is the origin's own code on a directory. Trackers report that nobody watches.
type standIns struct {
	*cluster
	// address is on loopback. The manager fixes the port, so the address varies instead.
	address string
	stores  map[string]store.Store
	// seen has the channels whose manifest the manager has asked for.
	seen sync.Map
	// origins has a handler for each Swarm whose token is known, and started each Job that has a pod.
	origins, started sync.Map
}

func startStandIns(ctx context.Context, c *cluster, fail func(error)) (*standIns, error) {
	s := &standIns{cluster: c, address: fmt.Sprintf("127.77.%d.%d", rand.N(256), 1+rand.N(254)), stores: map[string]store.Store{}}
	for i := range swarms {
		var err error
		if s.stores[swarmName(i)], err = store.NewDir(c.file(swarmName(i))); err != nil {
			return nil, err
		}
	}
	listener, err := httpserver.Listen(ctx, net.JoinHostPort(s.address, "9090"))
	if err != nil {
		return nil, err
	}
	go func() { fail(httpserver.Serve(ctx, listener, s)) }()

	inBackground := func(act func(context.Context, client.Object) error) func(client.Object) {
		return func(object client.Object) {
			go func() {
				if err := act(ctx, object); err != nil {
					fail(fmt.Errorf("%s: %w", object.GetName(), err))
				}
			}()
		}
	}
	return s, errors.Join(c.watch(ctx, &appsv1.Deployment{}, inBackground(s.rollOut)), c.watch(ctx, &batchv1.Job{}, inBackground(s.runJob)))
}

// hosts names every Service that the manager calls.
func (s *standIns) hosts() string {
	var lines strings.Builder
	for swarm := range s.stores {
		for _, role := range []children.Role{children.Origin, children.Tracker, children.Transmitter} {
			fmt.Fprintf(&lines, "%s %s.%s.svc\n", s.address, children.Name(swarm, role), namespace)
		}
	}
	return lines.String()
}

func (s *standIns) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	service, _, _ := strings.Cut(r.Host, ".")
	swarm, role, _ := strings.Cut(service, "-")
	if role == string(children.Tracker) {
		httpserver.JSON(w, stats.Swarm{Complete: true})
		return
	}
	handler, known := s.origins.Load(swarm)
	if !known {
		secret := &corev1.Secret{}
		if err := s.client.Get(r.Context(), client.ObjectKey{Namespace: namespace, Name: children.Name(swarm, children.Tokens)}, secret); err != nil {
			http.Error(w, err.Error(), http.StatusBadGateway)
			return
		}
		handler = origin.NewHandler(s.stores[swarm], children.ReadTokens(secret).Store, slog.Default())
		s.origins.Store(swarm, handler)
	}
	if channel, isCurrent := strings.CutSuffix(r.URL.Path, layout.Current); isCurrent && !strings.Contains(channel, "/"+layout.Revisions) {
		s.seen.Store(channel, true)
	}
	handler.(http.Handler).ServeHTTP(w, r)
}

func (s *standIns) rollOut(ctx context.Context, object client.Object) error {
	d := object.(*appsv1.Deployment).DeepCopy()
	if d.Status.ObservedGeneration == d.Generation {
		return nil
	}
	n := *d.Spec.Replicas
	d.Status = appsv1.DeploymentStatus{ObservedGeneration: d.Generation, Replicas: n, UpdatedReplicas: n, ReadyReplicas: n, AvailableReplicas: n}
	if err := s.client.Status().Update(ctx, d); !apierrors.IsConflict(err) {
		return err
	}
	// The newer version is on its way.
	return nil
}

func (s *standIns) runJob(ctx context.Context, object client.Object) error {
	if _, again := s.started.LoadOrStore(object.GetUID(), true); again {
		return nil
	}
	job := object.(*batchv1.Job).DeepCopy()
	pod := &corev1.Pod{ObjectMeta: job.Spec.Template.ObjectMeta, Spec: job.Spec.Template.Spec}
	pod.Namespace, pod.GenerateName = namespace, job.Name+"-"
	pod.OwnerReferences = []metav1.OwnerReference{*metav1.NewControllerRef(job, batchv1.SchemeGroupVersion.WithKind("Job"))}
	if err := s.client.Create(ctx, pod); err != nil {
		return err
	}
	if err := catalog.Publish(ctx, s.stores[job.Labels[shoalv1.SwarmLabel]], job.Labels[shoalv1.ChannelLabel], manifestFor(pod)); err != nil {
		return err
	}
	now := metav1.Now()
	pod.Status.Phase, job.Status.StartTime, job.Status.CompletionTime = corev1.PodSucceeded, &now, &now
	for _, kind := range []batchv1.JobConditionType{batchv1.JobSuccessCriteriaMet, batchv1.JobComplete} {
		job.Status.Conditions = append(job.Status.Conditions, batchv1.JobCondition{Type: kind, Status: corev1.ConditionTrue, LastTransitionTime: now})
	}
	return errors.Join(s.client.Status().Update(ctx, pod), s.client.Status().Update(ctx, job))
}

// manifestFor describes an hour in three resolutions of three layers each, with the fingerprint that a packager was given.
func manifestFor(pod *corev1.Pod) *manifest.Manifest {
	m := &manifest.Manifest{
		Version: manifest.Version, Revision: "one", Codec: manifest.CodecH264,
		Duration: 3600, PieceDuration: 2, Pieces: 1800, PiecesPerPart: 100, BlockSize: 64 << 10,
	}
	for _, arg := range pod.Spec.Containers[0].Args {
		if fingerprint, found := strings.CutPrefix(arg, "--fingerprint="); found {
			m.Fingerprint = fingerprint
		}
	}
	for d := range 3 {
		track := manifest.Track{ID: fmt.Sprint("v", d), Kind: manifest.Video}
		m.Tracks = append(m.Tracks, track)
		var needs []int
		for t := range 3 {
			m.Cells = append(m.Cells, manifest.Cell{Track: track.ID, D: d, T: t, Needs: needs, Rate: int64(d+1) * int64(t+1) * 500_000})
			needs = append(needs, len(m.Cells)-1)
		}
	}
	return m
}
