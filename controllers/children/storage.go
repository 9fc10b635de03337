package children

import (
	"net/url"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

// Keys of a Secret with S3 credentials.
const (
	AccessKeyID     = "AWS_ACCESS_KEY_ID"
	SecretAccessKey = "AWS_SECRET_ACCESS_KEY"
	sessionToken    = "AWS_SESSION_TOKEN"
)

// Claim holds a Swarm's video. It has no owner, so that it outlives the Swarm.
func Claim(swarm *shoalv1.Swarm) *corev1.PersistentVolumeClaim {
	f := ofSwarm(swarm)
	size, class := resource.MustParse(shoalv1.DefaultVolumeSize), (*string)(nil)
	if volume := swarm.Spec.Storage.Volume; volume != nil {
		size, class = *volume.Size, volume.StorageClassName
	}
	return &corev1.PersistentVolumeClaim{
		ObjectMeta: metav1.ObjectMeta{Name: f.name(Origin), Namespace: swarm.Namespace, Labels: f.labels(Origin)},
		Spec: corev1.PersistentVolumeClaimSpec{
			AccessModes:      []corev1.PersistentVolumeAccessMode{corev1.ReadWriteOnce},
			StorageClassName: class,
			Resources:        corev1.VolumeResourceRequirements{Requests: corev1.ResourceList{corev1.ResourceStorage: size}},
		},
	}
}

// storeSpec is the store as the shoal command names it.
func storeSpec(swarm *shoalv1.Swarm) string {
	if s3 := swarm.Spec.Storage.S3; s3 != nil {
		return s3URL(s3.Bucket, strings.TrimRight(s3.Prefix, "/"))
	}
	return StoreURL(swarm)
}

func s3URL(bucket shoalv1.Bucket, path string) string {
	query := url.Values{}
	for name, value := range map[string]string{
		"endpoint":   strings.TrimRight(bucket.Endpoint, "/"),
		"region":     bucket.Region,
		"addressing": strings.ToLower(bucket.Addressing),
	} {
		if value != "" {
			query.Set(name, value)
		}
	}
	return (&url.URL{Scheme: "s3", Host: bucket.Bucket, Path: "/" + path, RawQuery: query.Encode()}).String()
}

// grantS3 gives a pod the store's credentials, if the store is a bucket.
func grantS3(spec *corev1ac.PodSpecApplyConfiguration, s3 *shoalv1.S3Storage) {
	if s3 == nil {
		return
	}
	if s3.ServiceAccountName != "" {
		spec.WithServiceAccountName(string(s3.ServiceAccountName))
	}
	if s3.SecretRef != nil {
		spec.Containers[0].WithEnv(credentials("AWS_", s3.SecretRef)...)
	}
}

// credentials sets the three variables of S3 credentials, under a prefix in place of "AWS_".
func credentials(prefix string, secret *shoalv1.SecretReference) []*corev1ac.EnvVarApplyConfiguration {
	variable := func(key string) *corev1ac.EnvVarApplyConfiguration {
		return secretEnv(prefix+strings.TrimPrefix(key, "AWS_"), string(secret.Name), key)
	}
	session := variable(sessionToken)
	session.ValueFrom.SecretKeyRef.WithOptional(true)
	return []*corev1ac.EnvVarApplyConfiguration{variable(AccessKeyID), variable(SecretAccessKey), session}
}
