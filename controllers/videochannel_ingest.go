package controllers

import (
	"cmp"
	"context"
	"errors"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/ingest/input"
	"github.com/shoalvideo/shoal/internal/token"
)

// runIngest keeps a live channel's Deployment, and returns it unless something kept that from being applied.
// An ingest that runs is then left as it is.
func (r *channelReconciler) runIngest(ctx context.Context, t *title) (*appsv1.Deployment, error) {
	// The ingest's Secret is made of the Swarm's too, so an answer for other tokens or storage does not count.
	topic := "ingest " + string(children.StoreRole(t.Swarm)) + t.Tokens.Store
	signingKey, err := recall(r.operator, t.Channel, topic, func() (string, error) {
		if err := r.checkSource(ctx, t); err != nil {
			return "", err
		}
		if err := r.keepStreamKey(ctx, t); err != nil {
			return "", err
		}
		return r.keepSigningKey(ctx, t)
	})
	if err != nil {
		return nil, err
	}
	deployment, err := apply(ctx, r.operator, children.Ingestion{Encoding: t.Encoding, SigningKey: signingKey}.Deployment(), appsv1ac.ExtractDeployment)
	if err != nil {
		return nil, err
	}
	t.Channel.Status.StreamKeySecretRef = children.StreamKeyRef(t.Channel)
	err = r.checkRollout(ctx, t.Channel, deployment, 1)
	if met, ok := errors.AsType[*obstacle](err); ok {
		met.message = redact(met.message)
	}
	return deployment, err
}

// keepSigningKey restores a deleted Secret as it was, since another key would end the stream.
func (r *channelReconciler) keepSigningKey(ctx context.Context, t *title) (string, error) {
	known, ingestion := &r.airings.of(t.Channel).signingKey, children.Ingestion{Encoding: t.Encoding}
	err := r.keepSecret(ctx, t.Channel, children.Ingest, func(stored *corev1.Secret) *corev1ac.SecretApplyConfiguration {
		ingestion.SigningKey = cmp.Or(string(stored.Data[children.SigningKeyKey]), *known, token.New())
		return ingestion.Secret()
	})
	if err == nil {
		*known = ingestion.SigningKey
	}
	return *known, err
}

// keepStreamKey makes a key for a channel that needs one and names none. One that is deleted is
// not restored but replaced, which is how a key that has leaked is withdrawn.
func (r *channelReconciler) keepStreamKey(ctx context.Context, t *title) error {
	live := t.Channel.Spec.Source.Live
	if live.URL == "" && live.StreamKeySecretRef == nil {
		var key string
		err := r.keepSecret(ctx, t.Channel, children.StreamKey, func(stored *corev1.Secret) *corev1ac.SecretApplyConfiguration {
			key = cmp.Or(string(stored.Data[shoalv1.StreamKeyKey]), token.New())
			return children.StreamKeySecret(t.Channel, key)
		})
		return cmp.Or(err, checkStreamKey(t.Channel, strings.TrimSpace(key)))
	}
	if given := live.StreamKeySecretRef; given != nil {
		if _, err := r.borrow(ctx, t, "Secret", given.Name); err != nil {
			return err
		}
		key, err := r.readKey(ctx, t.Channel, given.Name, shoalv1.StreamKeyKey)
		if err := cmp.Or(err, checkStreamKey(t.Channel, key)); err != nil {
			return err
		}
	}
	return r.prune(ctx, t.Channel, children.Name(t.Channel.Name, children.StreamKey), &corev1.Secret{})
}

// checkStreamKey tells of a bad key before the first publisher is turned away for it.
func checkStreamKey(channel *shoalv1.VideoChannel, key string) error {
	if err := input.CheckKey(key); err != nil {
		return stalling(shoalv1.StreamKeyInvalidReason, "Secret %s cannot be used: %v", children.StreamKeyRef(channel).Name, err)
	}
	return nil
}

// exposeIngest keeps the Service for publishers, or removes it from a channel that pulls, and shows its URLs.
func (r *channelReconciler) exposeIngest(ctx context.Context, t *title) error {
	status := &t.Channel.Status
	if t.Channel.Spec.Source.Live.URL != "" {
		status.IngestURL, status.SRTURL = "", ""
		return r.prune(ctx, t.Channel, children.Name(t.Channel.Name, children.Ingest), &corev1.Service{})
	}
	service, err := apply(ctx, r.operator, children.IngestService(t.Channel, t.Swarm), corev1ac.ExtractService)
	if err != nil {
		// A Service whose change was refused serves on as it was.
		return err
	}
	status.IngestURL, status.SRTURL = children.IngestURLs(t.Channel, service)
	return checkAddress(service, status.IngestURL)
}
