package children

import (
	"encoding/json"
	"path"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	batchv1ac "k8s.io/client-go/applyconfigurations/batch/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
)

const (
	// PermanentFailure is the packager's exit status when trying again will not help.
	PermanentFailure = 3
	retries          = 3

	sourceDir = "/source"

	taskAnnotation  = "shoal.video/task"
	meansAnnotation = "shoal.video/means"
)

// Packaging is everything that a channel's Job is made from.
type Packaging struct {
	Encoding
	// SourceVersion changes when the Secret or the claim that the source names does.
	SourceVersion string
}

// Wants reports whether a Job does what is asked for now. If not, it must be stopped.
func (p Packaging) Wants(job *batchv1.Job) bool { return job.Annotations[taskAnnotation] == p.task() }

// WouldRepeat reports whether a new Job would have the same means as one that has failed.
// New means are worth another try, but not the work of a Job that is still running.
func (p Packaging) WouldRepeat(job *batchv1.Job) bool {
	return job.Annotations[meansAnnotation] == p.means()
}

// The tokens, which are random, keep a password in the URL from being guessed from the hash.
func (p Packaging) task() string {
	return hashOf(p.Channel.UID, p.Tokens.Store, Fingerprint(p.Channel.Spec), p.Channel.Spec.Source, p.Swarm.Spec.Storage.S3)
}

func (p Packaging) means() string {
	given := p.Swarm.Spec
	return hashOf(p.Images.Packager, p.SourceVersion, given.Packaging.Workload, given.ImagePullSecrets, given.Storage.Volume)
}

func hashOf(values ...any) string {
	text, _ := json.Marshal(values) // API types always encode.
	return digest(string(text))[:hashLength]
}

// Secret holds what must stay out of the pod's spec.
func (p Packaging) Secret() *corev1ac.SecretApplyConfiguration {
	return p.secret(Packager, p.source())
}

func (p Packaging) source() string {
	switch source := p.Channel.Spec.Source; {
	case source.S3 != nil:
		return s3URL(source.S3.Bucket, source.S3.Key)
	case source.Volume != nil:
		return path.Join(sourceDir, path.Join("/", source.Volume.Path))
	default:
		return source.URL
	}
}

// Job has the same name for every revision, so a channel cannot have two.
func (p Packaging) Job() *batchv1ac.JobApplyConfiguration {
	f := ofChannel(p.Channel)
	return batchv1ac.Job(f.name(Packager), p.Channel.Namespace).
		WithLabels(f.labels(Packager)).WithOwnerReferences(f.reference()).
		WithAnnotations(map[string]string{taskAnnotation: p.task(), meansAnnotation: p.means()}).
		WithSpec(batchv1ac.JobSpec().
			// Evictions count too: a source may be what fills the node.
			WithBackoffLimit(retries).
			WithPodFailurePolicy(batchv1ac.PodFailurePolicy().WithRules(
				batchv1ac.PodFailurePolicyRule().WithAction(batchv1.PodFailurePolicyActionFailJob).
					WithOnExitCodes(batchv1ac.PodFailurePolicyOnExitCodesRequirement().WithContainerName(string(Packager)).
						WithOperator(batchv1.PodFailurePolicyOnExitCodesOpIn).WithValues(PermanentFailure)),
			)).
			WithTemplate(corev1ac.PodTemplateSpec().WithLabels(f.labels(Packager)).WithSpec(p.pod())))
}

func (p Packaging) pod() *corev1ac.PodSpecApplyConfiguration {
	given := p.Swarm.Spec.Packaging.Workload
	packager := container(Packager, p.Images.Packager, p.Images.PullPolicy, given.Resources).
		WithArgs("package", flag("out", storeSpec(p.Swarm)), flag("name", p.Channel.Name), flag("error-file", corev1.TerminationMessagePathDefault)).
		WithArgs(ladderArgs(p.Channel.Spec)...).
		WithEnv(secretEnv(sourceEnv, Name(p.Channel.Name, Packager), sourceKey))
	spec := p.encoder(Packager, packager, given).WithRestartPolicy(corev1.RestartPolicyNever)

	switch source := p.Channel.Spec.Source; {
	case source.Volume != nil:
		mount(spec, sourceDir, corev1ac.Volume().WithPersistentVolumeClaim(
			corev1ac.PersistentVolumeClaimVolumeSource().WithClaimName(string(source.Volume.ClaimName)).WithReadOnly(true)))
	case source.HeadersSecretRef != nil:
		mountHeaders(spec, source.HeadersSecretRef)
	case source.S3 != nil && source.S3.SecretRef != nil:
		spec.Containers[0].WithEnv(credentials("SHOAL_SOURCE_", source.S3.SecretRef)...)
	case source.S3 != nil:
		spec.Containers[0].WithArgs("--source-anonymous")
	}
	return spec
}
