//go:build e2e

package e2e

import (
	"context"
	"fmt"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

const (
	// videosClaim holds the clips. The samples name it too.
	videosClaim = "videos"
	frameRate   = 25
	nonRootID   = 65532
)

func pullPolicy() corev1.PullPolicy {
	if registry != "" {
		return corev1.PullAlways
	}
	return corev1.PullIfNotPresent
}

func container(name, imageName string, command ...string) corev1.Container {
	return corev1.Container{
		Name: name, Image: image(imageName), ImagePullPolicy: pullPolicy(), Command: command,
		SecurityContext: &corev1.SecurityContext{
			AllowPrivilegeEscalation: new(false),
			ReadOnlyRootFilesystem:   new(true),
			Capabilities:             &corev1.Capabilities{Drop: []corev1.Capability{"ALL"}},
		},
	}
}

// pod describes a restricted pod that runs once. Pods of one role spread over the nodes.
func (ns namespace) pod(role, imageName string, command ...string) *corev1.Pod {
	labels := map[string]string{shoalv1.ComponentLabel: role}
	return &corev1.Pod{
		ObjectMeta: metav1.ObjectMeta{Namespace: string(ns), GenerateName: role + "-", Labels: labels},
		Spec: corev1.PodSpec{
			Containers:                    []corev1.Container{container(role, imageName, command...)},
			RestartPolicy:                 corev1.RestartPolicyNever,
			TerminationGracePeriodSeconds: new(int64(2)),
			AutomountServiceAccountToken:  new(false),
			SecurityContext: &corev1.PodSecurityContext{
				RunAsNonRoot:   new(true),
				FSGroup:        new(int64(nonRootID)),
				SeccompProfile: &corev1.SeccompProfile{Type: corev1.SeccompProfileTypeRuntimeDefault},
			},
			TopologySpreadConstraints: []corev1.TopologySpreadConstraint{{
				MaxSkew: 1, TopologyKey: corev1.LabelHostname, WhenUnsatisfiable: corev1.ScheduleAnyway,
				LabelSelector: &metav1.LabelSelector{MatchLabels: labels},
			}},
		},
	}
}

// mount gives all of a pod's containers a volume at /data.
func mount(pod *corev1.Pod, source corev1.VolumeSource) *corev1.Pod {
	pod.Spec.Volumes = []corev1.Volume{{Name: "data", VolumeSource: source}}
	for _, containers := range [][]corev1.Container{pod.Spec.InitContainers, pod.Spec.Containers} {
		for i := range containers {
			containers[i].VolumeMounts = []corev1.VolumeMount{{Name: "data", MountPath: "/data"}}
		}
	}
	return pod
}

func claim(name string) corev1.VolumeSource {
	return corev1.VolumeSource{PersistentVolumeClaim: &corev1.PersistentVolumeClaimVolumeSource{ClaimName: name}}
}

func (ns namespace) start(ctx context.Context, pod *corev1.Pod) *corev1.Pod {
	GinkgoHelper()
	// A new namespace admits no pod until it has its service account.
	Eventually(func() error { return objects.Create(ctx, pod) }).Should(Succeed())
	return pod
}

// finish waits for a pod to end, which it must do well, and returns its log.
func (ns namespace) finish(ctx context.Context, pod *corev1.Pod) string {
	GinkgoHelper()
	Eventually(func() corev1.PodPhase {
		ns.get(ctx, pod.Name, pod)
		return pod.Status.Phase
	}).Should(BeElementOf(corev1.PodSucceeded, corev1.PodFailed), "pod %s did not end", pod.Name)
	log, err := clientset.CoreV1().Pods(string(ns)).GetLogs(pod.Name, &corev1.PodLogOptions{}).DoRaw(ctx)
	Expect(err).NotTo(HaveOccurred())
	Expect(pod.Status.Phase).To(Equal(corev1.PodSucceeded), "pod %s says:\n%s", pod.Name, log)
	return string(log)
}

func (ns namespace) runPod(ctx context.Context, pod *corev1.Pod) string {
	GinkgoHelper()
	return ns.finish(ctx, ns.start(ctx, pod))
}

// startLoop starts a pod that repeats a shell command until endLoop, or until it fails.
func (ns namespace) startLoop(ctx context.Context, role, command string) *corev1.Pod {
	GinkgoHelper()
	pod := ns.pod(role, "packager", "sh", "-ec", "until [ -e /data/end ]; do "+command+"; done")
	ns.start(ctx, mount(pod, corev1.VolumeSource{EmptyDir: &corev1.EmptyDirVolumeSource{}}))
	ns.waitReady(ctx, "pod/"+pod.Name)
	return pod
}

// endLoop makes the round that is under way the last. A loop that has failed is left for finish to report.
func (ns namespace) endLoop(ctx context.Context, pod *corev1.Pod) {
	GinkgoHelper()
	if ns.get(ctx, pod.Name, pod); pod.Status.Phase == corev1.PodRunning {
		ns.kubectl(ctx, "exec", pod.Name, "--", "touch", "/data/end")
	}
}

// makeClip is a shell command that writes a 640×360 clip with sound.
func makeClip(path string, seconds int) string {
	return fmt.Sprintf("ffmpeg -nostdin -v error -f lavfi -i testsrc2=size=640x360:rate=%d -f lavfi -i sine -t %d -preset ultrafast %s",
		frameRate, seconds, path)
}

func (ns namespace) createClaim(ctx context.Context, name string) {
	GinkgoHelper()
	Expect(objects.Create(ctx, &corev1.PersistentVolumeClaim{
		ObjectMeta: metav1.ObjectMeta{Namespace: string(ns), Name: name},
		Spec: corev1.PersistentVolumeClaimSpec{
			AccessModes: []corev1.PersistentVolumeAccessMode{corev1.ReadWriteOnce},
			Resources:   corev1.VolumeResourceRequirements{Requests: corev1.ResourceList{corev1.ResourceStorage: resource.MustParse("1Gi")}},
		},
	})).To(Succeed())
}

// filesOn looks at a volume itself, from the node of the pod that uses it.
func (ns namespace) filesOn(ctx context.Context, claimName string, user corev1.Pod) string {
	GinkgoHelper()
	pod := mount(ns.pod("find", "packager", "find", "/data", "-type", "f"), claim(claimName))
	pod.Spec.NodeName = user.Spec.NodeName
	return ns.runPod(ctx, pod)
}

// fillVideos makes the claim that holds the clips, and runs shell commands in it.
func (ns namespace) fillVideos(ctx context.Context, commands ...string) {
	GinkgoHelper()
	ns.createClaim(ctx, videosClaim)
	script := "cd /data; " + strings.Join(commands, "; ")
	ns.runPod(ctx, mount(ns.pod("clips", "packager", "sh", "-ec", script), claim(videosClaim)))
}

// fromVideos is the source of a VideoChannel, for a file that fillVideos made.
func fromVideos(path string) string {
	return fmt.Sprintf("source: {volume: {claimName: %s, path: %s}}", videosClaim, path)
}

// publish sets up a Swarm with one channel of one resolution, and waits until peers can share it.
func (ns namespace) publish(ctx context.Context, swarmSpec, channel string, seconds int) {
	GinkgoHelper()
	ns.apply(ctx, "Swarm", swarmName, "%s", swarmSpec)
	ns.fillVideos(ctx, makeClip("clip.mp4", seconds))
	ns.apply(ctx, "VideoChannel", channel, "%s, ladder: {renditions: [{height: 360}]}", fromVideos("clip.mp4"))
	ns.waitReady(ctx, "swarm/"+swarmName, "videochannel/"+channel)
	ns.waitForTrackers(ctx)
}
