//go:build e2e

package e2e

import (
	"context"
	"fmt"
	"regexp"
	"strconv"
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

// makeClip is a shell command that writes a 640×360 clip with sound.
func makeClip(path string, seconds int) string {
	return fmt.Sprintf("ffmpeg -nostdin -v error -f lavfi -i testsrc2=size=640x360:rate=%d -f lavfi -i sine -t %d -preset ultrafast %s",
		frameRate, seconds, path)
}

// fillVideos makes the claim that holds the clips, and runs shell commands in it.
func (ns namespace) fillVideos(ctx context.Context, commands ...string) {
	GinkgoHelper()
	Expect(objects.Create(ctx, &corev1.PersistentVolumeClaim{
		ObjectMeta: metav1.ObjectMeta{Namespace: string(ns), Name: videosClaim},
		Spec: corev1.PersistentVolumeClaimSpec{
			AccessModes: []corev1.PersistentVolumeAccessMode{corev1.ReadWriteOnce},
			Resources:   corev1.VolumeResourceRequirements{Requests: corev1.ResourceList{corev1.ResourceStorage: resource.MustParse("1Gi")}},
		},
	})).To(Succeed())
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

var progressLine = regexp.MustCompile(`^([a-z0-9_]+)=\s*(\S+)$`)

// expectDecodes has ffmpeg play a channel's status.hlsURL, which must give all of a clip and not one complaint.
func (ns namespace) expectDecodes(ctx context.Context, channel string, seconds int) {
	GinkgoHelper()
	log := ns.runPod(ctx, ns.pod("ffmpeg", "packager", "ffmpeg", "-nostdin", "-v", "error", "-xerror", "-progress", "-",
		"-i", ns.channel(ctx, channel).HLSURL, "-map", "0:v:0", "-map", "0:a:0", "-fps_mode", "passthrough", "-f", "null", "-"))
	progress := map[string]string{}
	for line := range strings.Lines(log) {
		field := progressLine.FindStringSubmatch(strings.TrimSpace(line))
		Expect(field).NotTo(BeNil(), "ffmpeg complained: %s", line)
		progress[field[1]] = field[2]
	}
	Expect(progress).To(HaveKeyWithValue("progress", "end"))
	Expect(progress).To(HaveKeyWithValue("frame", strconv.Itoa(seconds*frameRate)))
	Expect(strconv.ParseFloat(progress["out_time_us"], 64)).To(BeNumerically("~", seconds*1e6, 0.1e6))
}
