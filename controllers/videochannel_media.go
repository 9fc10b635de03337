package controllers

import (
	"context"
	"slices"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/utils/ptr"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/cluster/expected"
	"github.com/shoalvideo/shoal/internal/manifest"
)

const (
	// removalTimeout bounds one attempt to remove media. The next goes on where it stopped.
	removalTimeout = time.Minute
	// collectEvery is the number of resyncs after which a channel is searched for abandoned revisions.
	collectEvery = 3
)

// collection remembers when a channel's old revisions are next worth looking at.
type collection struct {
	// revision was served then. Its replacement leaves something new to collect.
	revision string
	due      time.Time
}

// collect removes the revisions that nobody needs any more, and returns when to call it again.
func (r *channelReconciler) collect(ctx context.Context, t *title) time.Duration {
	last, now := r.collections.of(t.Channel), time.Now()
	if !controllerutil.ContainsFinalizer(t.Channel, shoalv1.MediaFinalizer) {
		return never
	}
	if revision := t.Channel.Status.Revision; revision != last.revision || !now.Before(last.due) {
		*last = collection{revision: revision, due: now.Add(collectEvery * r.pace.Resync)}
		ctx, cancel := context.WithTimeout(ctx, removalTimeout)
		defer cancel()
		next, err := catalog.Collect(ctx, t.store, t.Channel.Name, now)
		if err != nil {
			// Viewers are not affected, so neither is the status.
			ctrl.LoggerFrom(ctx).Error(err, "Cannot remove old revisions")
			next = now.Add(r.pace.Resync)
		}
		if !next.IsZero() && next.Before(last.due) {
			last.due = next
		}
	}
	return max(time.Until(last.due), r.pace.Poll)
}

// writeSettings waits for the finalizer, without which they would outlive the channel.
func (r *channelReconciler) writeSettings(ctx context.Context, t *title) error {
	if !controllerutil.ContainsFinalizer(t.Channel, shoalv1.MediaFinalizer) {
		return nil
	}
	given := t.Channel.Spec
	settings := manifest.Settings{
		Title:      given.Title,
		Adaptation: manifest.Adaptation{Decision: string(given.Adaptation.Decision), Switching: string(given.Adaptation.Switching)},
		Sharing:    manifest.Sharing{Disabled: !ptr.Deref(given.Sharing.Enabled, true), MinViewers: int(given.Sharing.MinViewers)},
		Delivery:   expected.Delivery(given.Delivery),
		Number:     int(t.Channel.Status.Number),
	}
	if live := given.Source.Live; live != nil {
		settings.DelaySeconds = live.Delay.Seconds()
	}
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	if err := catalog.WriteSettings(ctx, t.store, t.Channel.Name, settings); err != nil {
		return undecidedError{r.storeUnavailable(err)}
	}
	return nil
}

// finalize removes a deleted channel's media and recordings, and lets the channel go.
func (r *channelReconciler) finalize(ctx context.Context, channel *shoalv1.VideoChannel) error {
	if !controllerutil.ContainsFinalizer(channel, shoalv1.MediaFinalizer) {
		return nil
	}
	// Not from the cache: whoever deletes the Swarm a moment before the channel means to keep the media.
	swarm, err := swarmOf(ctx, r.live, channel, channel.Spec.SwarmRef)
	if err != nil {
		return err
	}
	namespace, err := r.namespaceOf(ctx, channel)
	if err != nil {
		return err
	}
	// With no Swarm nothing serves the store. A namespace's deletion takes its content in any order,
	// so then too the media is left to the Swarm's policy.
	if swarm != nil && namespace.DeletionTimestamp == nil {
		if err := r.removeMedia(ctx, channel, swarm); err != nil {
			return err
		}
	}
	return client.IgnoreNotFound(r.holdFinalizer(ctx, channel, false))
}

func (r *channelReconciler) removeMedia(ctx context.Context, channel *shoalv1.VideoChannel, swarm *shoalv1.Swarm) error {
	// An encoder that still ran would write again what is removed.
	if err := r.stopEncoder(ctx, channel); err != nil {
		return err
	}
	tokens, err := r.tokensOf(ctx, swarm)
	if err != nil {
		return err
	}
	videos, err := r.storeOf(swarm, tokens)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, removalTimeout)
	defer cancel()
	if err := catalog.Delete(ctx, videos, channel.Name); err != nil {
		return waiting(shoalv1.DeletingReason, "Cannot remove the media yet: %v", err).retryIn(r.pace.Poll)
	}
	return nil
}

// stopEncoder returns an obstacle while a channel's packager or ingest may run.
func (r *channelReconciler) stopEncoder(ctx context.Context, channel *shoalv1.VideoChannel) error {
	role, workload, again := children.Packager, client.Object(&batchv1.Job{}), r.pace.Recheck
	if isLive(channel) {
		// Its pods are not watched.
		role, workload, again = children.Ingest, &appsv1.Deployment{}, r.pace.Poll
	}
	// Without the Secret, a pod that is made at the last moment cannot start.
	if err := r.removeChildren(ctx, channel, role, &corev1.Secret{}, workload); err != nil {
		return err
	}
	pods, err := listPods(ctx, r.live, channel.Namespace, children.Selector(shoalv1.ChannelLabel, channel.Name, role))
	if slices.ContainsFunc(pods, r.mayRun) {
		return waiting(shoalv1.DeletingReason, "Waiting for the %s to stop", role).retryIn(again)
	}
	return err
}

func packagersOf(channel *shoalv1.VideoChannel) map[string]string {
	return children.Selector(shoalv1.ChannelLabel, channel.Name, children.Packager)
}
