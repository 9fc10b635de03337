package controllers_test

import (
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	eventsv1 "k8s.io/api/events/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
)

func (w *world) key(name string) types.NamespacedName {
	return types.NamespacedName{Namespace: w.namespace, Name: name}
}

func (w *world) named(name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{Namespace: w.namespace, Name: name}
}

// tryApply applies one of our kinds as a user would, with its spec in YAML. An empty spec is left out.
func (w *world) tryApply(kind, name, spec string) error {
	GinkgoHelper()
	object := &unstructured.Unstructured{Object: map[string]any{}}
	if spec != "" {
		var fields map[string]any
		Expect(yaml.Unmarshal([]byte(spec), &fields)).To(Succeed())
		object.Object["spec"] = fields
	}
	object.SetGroupVersionKind(shoalv1.GroupVersion.WithKind(kind))
	object.SetNamespace(w.namespace)
	object.SetName(name)
	return k8s.Apply(w.ctx, client.ApplyConfigurationFromUnstructured(object), client.FieldOwner("user"), client.ForceOwnership)
}

func (w *world) apply(kind, name, spec string) {
	GinkgoHelper()
	Expect(w.tryApply(kind, name, spec)).To(Succeed())
}

func (w *world) create(object client.Object) {
	GinkgoHelper()
	Expect(k8s.Create(w.ctx, object)).To(Succeed())
}

func (w *world) remove(object client.Object) {
	GinkgoHelper()
	Expect(k8s.Delete(w.ctx, object, client.PropagationPolicy(metav1.DeletePropagationBackground))).To(Succeed())
}

func (w *world) patch(object client.Object, patch string) {
	GinkgoHelper()
	Expect(k8s.Patch(w.ctx, object, client.RawPatch(types.StrategicMergePatchType, []byte(patch)), client.FieldOwner("someone"))).To(Succeed())
}

type pointerTo[T any] interface {
	*T
	client.Object
}

// fetch returns a function for Eventually and Consistently to poll.
func fetch[T any, P pointerTo[T]](w *world, name string) func() (P, error) {
	return func() (P, error) {
		object := P(new(T))
		return object, k8s.Get(w.ctx, w.key(name), object)
	}
}

// await returns an object once it exists.
func await[T any, P pointerTo[T]](w *world, name string) (object P) {
	GinkgoHelper()
	Eventually(func() (err error) {
		object, err = fetch[T, P](w, name)()
		return err
	}).Should(Succeed())
	return object
}

func absent[T any, P pointerTo[T]](w *world, name string) func() bool {
	return func() bool {
		_, err := fetch[T, P](w, name)()
		return apierrors.IsNotFound(err)
	}
}

func (w *world) swarm(name string) func() (*shoalv1.Swarm, error) {
	return fetch[shoalv1.Swarm](w, name)
}

func (w *world) channel(name string) func() (*shoalv1.VideoChannel, error) {
	return fetch[shoalv1.VideoChannel](w, name)
}

func (w *world) router(name string) func() (*shoalv1.MediaRouter, error) {
	return fetch[shoalv1.MediaRouter](w, name)
}

func (w *world) readySwarm(spec string) {
	GinkgoHelper()
	w.apply("Swarm", "default", spec)
	Eventually(w.swarm("default")).Should(beReady())
}

// events lists each as "TYPE REASON NOTE".
func (w *world) events() (lines []string, err error) {
	var events eventsv1.EventList
	err = k8s.List(w.ctx, &events, client.InNamespace(w.namespace))
	for _, event := range events.Items {
		lines = append(lines, event.Type+" "+event.Reason+" "+event.Note)
	}
	return lines, err
}

func (w *world) rollOutDeployments() {
	defer GinkgoRecover()
	changes, err := k8s.Watch(w.ctx, &appsv1.DeploymentList{}, client.InNamespace(w.namespace))
	if err != nil {
		Expect(w.ctx.Err()).To(HaveOccurred(), "cannot watch Deployments: %v", err)
		return
	}
	var changed atomic.Bool
	go func() {
		for range changes.ResultChan() {
			changed.Store(true)
		}
	}()
	for ; w.ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		var deployments appsv1.DeploymentList
		if !w.rollouts.Load() || !changed.Swap(false) {
			continue
		}
		if k8s.List(w.ctx, &deployments, client.InNamespace(w.namespace)) != nil {
			changed.Store(true)
		}
		for _, d := range deployments.Items {
			if n := *d.Spec.Replicas; d.Status.ObservedGeneration != d.Generation || d.Status.AvailableReplicas != n {
				d.Status = appsv1.DeploymentStatus{
					ObservedGeneration: d.Generation, Replicas: n, UpdatedReplicas: n, ReadyReplicas: n, AvailableReplicas: n,
				}
				_ = k8s.Status().Update(w.ctx, &d) // A conflict is tried again in the next round.
			}
		}
	}
}

// setStatus replaces an object's status, whatever its version.
func (w *world) setStatus(object client.Object) {
	GinkgoHelper()
	object.SetResourceVersion("")
	Expect(k8s.Status().Update(w.ctx, object)).To(Succeed())
}

func (w *world) podOf(name string, template corev1.PodTemplateSpec) *corev1.Pod {
	pod := &corev1.Pod{ObjectMeta: template.ObjectMeta, Spec: template.Spec}
	pod.Namespace, pod.GenerateName = w.namespace, name+"-"
	return pod
}

// startPackager gives a channel's Job a running pod.
func (w *world) startPackager(channel string) (*batchv1.Job, *corev1.Pod) {
	GinkgoHelper()
	job := await[batchv1.Job](w, channel+"-packager")
	pod := w.podOf(job.Name, job.Spec.Template)
	pod.OwnerReferences = []metav1.OwnerReference{*metav1.NewControllerRef(job, batchv1.SchemeGroupVersion.WithKind("Job"))}
	w.create(pod)
	pod.Status.Phase = corev1.PodRunning
	w.setStatus(pod)
	return job, pod
}

// endPackager ends a pod with an exit status and a termination message, and its Job with it.
func (w *world) endPackager(job *batchv1.Job, pod *corev1.Pod, ended corev1.ContainerStateTerminated) {
	GinkgoHelper()
	now := metav1.Now()
	job.Status.StartTime = &now
	conditions := []batchv1.JobConditionType{batchv1.JobFailureTarget, batchv1.JobFailed}
	pod.Status.Phase = corev1.PodFailed
	if ended.ExitCode == 0 {
		conditions = []batchv1.JobConditionType{batchv1.JobSuccessCriteriaMet, batchv1.JobComplete}
		pod.Status.Phase, job.Status.CompletionTime = corev1.PodSucceeded, &now
	}
	pod.Status.ContainerStatuses = []corev1.ContainerStatus{{Name: "packager", State: corev1.ContainerState{Terminated: &ended}}}
	w.setStatus(pod)
	for _, conditionType := range conditions {
		job.Status.Conditions = append(job.Status.Conditions,
			batchv1.JobCondition{Type: conditionType, Status: corev1.ConditionTrue, LastTransitionTime: now})
	}
	w.setStatus(job)
}

func fingerprintOf(job *batchv1.Job) string {
	for _, arg := range job.Spec.Template.Spec.Containers[0].Args {
		if fingerprint, found := strings.CutPrefix(arg, "--fingerprint="); found {
			return fingerprint
		}
	}
	Fail(fmt.Sprintf("Job %s is given no fingerprint", job.Name))
	return ""
}

// publish puts a revision of 61.5 s with two video layers in the store.
func (w *world) publish(channel, revision, fingerprint string) {
	GinkgoHelper()
	Expect(catalog.Publish(w.ctx, w.videos, channel, &manifest.Manifest{
		Version: manifest.Version, Revision: revision, Fingerprint: fingerprint, Codec: manifest.CodecH264,
		Duration: 61.5, PieceDuration: 2, Pieces: 31, PiecesPerPart: 31, BlockSize: 1024,
		Tracks: []manifest.Track{{ID: "v", Kind: manifest.Video}, {ID: "a", Kind: manifest.Audio}},
		Cells:  []manifest.Cell{{Track: "v", Rate: 1e6}, {Track: "v", T: 1, Needs: []int{0}, Rate: 2e6}, {Track: "a", Rate: 127_600}},
	})).To(Succeed())
	// After the lease, as a packager does: the manager would give one to media that had none.
	Expect(w.videos.Put(w.ctx, layout.ChannelKey(channel)+layout.Media(revision, "v", 0), []byte("media"))).To(Succeed())
}

// finishPackaging does what a channel's Job would, and waits for the channel to be ready.
func (w *world) finishPackaging(channel, revision string) {
	GinkgoHelper()
	job, pod := w.startPackager(channel)
	w.publish(channel, revision, fingerprintOf(job))
	w.endPackager(job, pod, corev1.ContainerStateTerminated{})
	Eventually(w.channel(channel)).Should(beReady())
}

// stored lists what the store holds directly below a path of a channel.
func (w *world) stored(channel, below string) func() ([]string, error) {
	return func() ([]string, error) { return w.videos.List(w.ctx, layout.ChannelKey(channel)+below) }
}

func argsOf(d *appsv1.Deployment) []string { return d.Spec.Template.Spec.Containers[0].Args }

// secretsOf maps each variable that comes from a Secret to "SECRET/KEY".
func secretsOf(template corev1.PodTemplateSpec) map[string]string {
	secrets := map[string]string{}
	for _, variable := range template.Spec.Containers[0].Env {
		if from := variable.ValueFrom; from != nil && from.SecretKeyRef != nil {
			secrets[variable.Name] = from.SecretKeyRef.Name + "/" + from.SecretKeyRef.Key
		}
	}
	return secrets
}
