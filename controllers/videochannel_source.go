package controllers

import (
	"context"
	"fmt"
	"regexp"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
)

// checkSource confirms that the Secret or claim which a source names is there, and notes
// its version. A pod would wait for it for ever, in one of the Swarm's few slots.
func (r *channelReconciler) checkSource(ctx context.Context, t *title) error {
	switch source := t.Channel.Spec.Source; {
	case source.Volume != nil:
		claim, err := r.borrow(ctx, t, "PersistentVolumeClaim", source.Volume.ClaimName)
		if err != nil {
			return err
		}
		t.SourceVersion = string(claim.GetUID())
	case source.HeadersSecretRef != nil:
		return r.checkHeaders(ctx, t, source.HeadersSecretRef.Name)
	case source.Live != nil && source.Live.HeadersSecretRef != nil:
		return r.checkHeaders(ctx, t, source.Live.HeadersSecretRef.Name)
	case source.S3 != nil && source.S3.SecretRef != nil:
		return r.checkSourceCredentials(ctx, t, source.S3.SecretRef.Name)
	}
	return nil
}

func (r *channelReconciler) checkHeaders(ctx context.Context, t *title, name shoalv1.ObjectName) error {
	if err := r.checkNotSwarmKeys(ctx, t.Channel.Namespace, name); err != nil {
		return err
	}
	secret, err := r.borrow(ctx, t, "Secret", name)
	if err == nil {
		t.SourceVersion = secret.GetResourceVersion()
	}
	return err
}

// borrow refuses the operator's own objects, whose content a source could carry off.
func (r *channelReconciler) borrow(ctx context.Context, t *title, kind string, name shoalv1.ObjectName) (client.Object, error) {
	found, err := r.lookUp(ctx, t.Channel, kind, name)
	if err == nil && found.GetLabels()[children.ManagedByLabel] == children.ManagedBy {
		err = notForSources(kind, name)
	}
	return found, err
}

// checkNotSwarmKeys keeps a bucket's keys, or a TURN secret, from being sent as headers to a host of the channel's choice.
func (r *channelReconciler) checkNotSwarmKeys(ctx context.Context, namespace string, secret shoalv1.ObjectName) error {
	var swarms shoalv1.SwarmList
	if err := r.client.List(ctx, &swarms, client.InNamespace(namespace)); err != nil {
		return err
	}
	for _, swarm := range swarms.Items {
		if s3 := swarm.Spec.Storage.S3; s3 != nil && s3.SecretRef != nil && s3.SecretRef.Name == secret {
			return notForSources("Secret", secret)
		}
		for _, server := range swarm.Spec.ICEServers {
			if server.SecretRef != nil && server.SecretRef.Name == secret {
				return notForSources("Secret", secret)
			}
		}
	}
	return nil
}

func notForSources(kind string, name shoalv1.ObjectName) error {
	return stalling(shoalv1.ReferenceForbiddenReason, "%s %s belongs to a Swarm or a channel, and cannot be used by a source", kind, name)
}

func (r *channelReconciler) checkSourceCredentials(ctx context.Context, t *title, name shoalv1.ObjectName) error {
	if _, err := r.borrow(ctx, t, "Secret", name); err != nil {
		return err
	}
	secret := &corev1.Secret{}
	if err := r.live.Get(ctx, keyIn(t.Channel.Namespace, name), secret); err != nil {
		return err
	}
	for _, key := range []string{children.AccessKeyID, children.SecretAccessKey} {
		if len(secret.Data[key]) == 0 {
			return r.missing(t.Channel, fmt.Sprintf("Secret %s has no key %s", name, key))
		}
	}
	t.SourceVersion = secret.ResourceVersion
	return nil
}

var (
	urlSecrets = regexp.MustCompile(`(https?://)(?:[^/?#\s]*@)?([^?\s"]*)(?:\?[^\s"]*[^\s":,])?`)
	// A stream's key may be anywhere after its host.
	streamSecrets = regexp.MustCompile(`((?:rtmps?|srt)://)(?:[^/?#\s]*@)?([^/?#\s"]*)(?:[/?#][^\s"]*[^\s":,])?`)
)

// redact takes the user and the query out of every URL in a text, and the path out of a stream's. The packager
// and the ingest do so too, but theirs are not the only messages that can end up in a pod's status.
func redact(text string) string {
	return streamSecrets.ReplaceAllString(urlSecrets.ReplaceAllString(text, "$1$2"), "$1$2")
}
