package controllers

import (
	"context"
	"errors"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	apiresource "k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/wait"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/handler"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/titles"
)

// channelReconciler takes the store as the truth: a channel is packaged when the manifest
// that the store serves has the spec's fingerprint, whatever Jobs there are or were.
type channelReconciler struct {
	*operator
	slots       slots
	collections memory[collection]
	airings     memory[airing]
}

// title is a channel with everything that one reconciliation has found out about it.
type title struct {
	children.Packaging
	store store.Store
	// job and served are nil if there is none.
	job    *batchv1.Job
	served *manifest.Manifest
}

// figuresPerPace is the most channels of one Swarm whose figures are written in each Pace.Figures.
// When more are being watched, each waits longer.
const figuresPerPace = 50

type channelFigures struct{ viewers, offloadPercent int32 }

func figuresOfChannels(report stats.Swarm) map[string]channelFigures {
	figures := map[string]channelFigures{}
	for _, channel := range report.Channels {
		figures[channel.Name] = figuresOf(channel)
	}
	return figures
}

func figuresOf(channel stats.Channel) channelFigures {
	return channelFigures{count(channel.Viewers), percent(channel.Offload)}
}

func (r *channelReconciler) setUp(ctx context.Context, manager ctrl.Manager) error {
	if err := indexChannels(ctx, manager.GetFieldIndexer()); err != nil {
		return err
	}
	return ctrl.NewControllerManagedBy(manager).
		For(&shoalv1.VideoChannel{}, builder.WithPredicates(specChanged)).
		Watches(&shoalv1.VideoChannel{}, handler.EnqueueRequestsFromMapFunc(r.wakeRivals), builder.WithPredicates(specChanged)).
		Owns(&appsv1.Deployment{}).
		Owns(&corev1.Service{}).
		Watches(&batchv1.Job{}, r.packagers()).
		Watches(&corev1.Pod{}, r.packagers()).
		WatchesRawSource(&r.slots).
		Watches(&shoalv1.Swarm{}, r.dependants(&shoalv1.VideoChannelList{}), builder.WithPredicates(concernsChannels)).
		WatchesRawSource(r.audience.source(func(q queue, swarm types.NamespacedName, before, now stats.Swarm) {
			watched := max(len(before.Channels), len(now.Channels), figuresPerPace)
			wakeChanged(q, swarm.Namespace, r.pace.Figures*time.Duration(watched)/figuresPerPace, figuresOfChannels(before), figuresOfChannels(now))
		})).
		WithOptions(r.controllerOptions()).
		Complete(r)
}

func (r *channelReconciler) Reconcile(ctx context.Context, request ctrl.Request) (ctrl.Result, error) {
	channel := &shoalv1.VideoChannel{}
	queued := false
	defer func() {
		if !queued {
			r.slots.leave(ctx, r.operator, request.NamespacedName)
		}
	}()
	err := r.get(ctx, request.NamespacedName, channel)
	if err == nil && channel.DeletionTimestamp != nil {
		// The cache may show a channel that has been let go, and whose name another has taken.
		err = r.reread(ctx, channel)
	}
	if err != nil {
		r.collections.forget(request.NamespacedName)
		r.airings.forget(request.NamespacedName)
		return ctrl.Result{}, client.IgnoreNotFound(err)
	}
	before := channel.DeepCopy()
	if channel.DeletionTimestamp != nil {
		if err := r.finalize(ctx, channel); err != nil {
			return r.conclude(ctx, before, channel, ready{}, err)
		}
		return ctrl.Result{}, nil
	}
	outcome, err := r.reconcile(ctx, channel)
	if met, ok := errors.AsType[*obstacle](err); ok {
		queued = met.reason == shoalv1.QueuedReason
	}
	return r.conclude(ctx, before, channel, outcome, err)
}

func (r *channelReconciler) reconcile(ctx context.Context, channel *shoalv1.VideoChannel) (ready, error) {
	swarm, err := swarmOf(ctx, r.client, channel, channel.Spec.SwarmRef)
	if err != nil {
		return ready{}, err
	}
	if swarm == nil {
		return ready{}, worst(r.standBy(ctx, channel), swarmNotFound(channel.Spec.SwarmRef))
	}
	t, err := r.inspect(ctx, channel, swarm)
	if err != nil {
		doubtStream(channel, err)
		return ready{}, err
	}
	if t.served != nil || isLive(channel) {
		if err := r.holdFinalizer(ctx, channel, true); err != nil {
			return ready{}, err
		}
	}
	showRevision(t)
	r.showNumber(ctx, channel)
	r.showLoops(t)
	again := min(r.showAudience(t), r.collect(ctx, t))
	// Before packaging ends, so that the first viewer has them. A failure holds up nothing but Ready.
	unsettled := r.writeSettings(ctx, t)

	if isLive(channel) {
		return r.broadcast(ctx, t, unsettled)
	}
	if t.served == nil || t.served.Fingerprint != children.Fingerprint(channel.Spec) {
		return ready{}, retryWithin(r.pack(ctx, t), again)
	}
	keep, err := r.retireJob(ctx, t)
	if err := worst(err, unsettled); err != nil {
		return ready{}, err
	}
	if !serves(swarm) {
		return ready{}, waiting(shoalv1.SwarmNotReadyReason, "Packaged, but Swarm %s has no transmitter or no address", swarm.Name)
	}
	return ready{shoalv1.PublishedReason, "Published revision " + t.served.Revision + notes(channel), min(again, keep)}, nil
}

// standBy stops the encoder of a channel that has no Swarm. A live one keeps its keys and its address for the next.
func (r *channelReconciler) standBy(ctx context.Context, channel *shoalv1.VideoChannel) error {
	channel.Status = shoalv1.VideoChannelStatus{ReconcileStatus: channel.Status.ReconcileStatus}
	meta.RemoveStatusCondition(&channel.Status.Conditions, shoalv1.OnAirCondition)
	meta.RemoveStatusCondition(&channel.Status.Conditions, shoalv1.NumberedCondition)
	meta.RemoveStatusCondition(&channel.Status.Conditions, shoalv1.LoopsFitCondition)
	if isLive(channel) {
		return r.removeChildren(ctx, channel, children.Ingest, &appsv1.Deployment{})
	}
	return r.removeJob(ctx, channel)
}

func (r *channelReconciler) inspect(ctx context.Context, channel *shoalv1.VideoChannel, swarm *shoalv1.Swarm) (*title, error) {
	if !holds(swarm, shoalv1.StoreReadyCondition) {
		unready := waiting(shoalv1.SwarmNotReadyReason, "The store of Swarm %s is not ready", swarm.Name)
		switch conditionOf(swarm, shoalv1.StoreReadyCondition).Status {
		case metav1.ConditionFalse:
			return nil, unready
		case metav1.ConditionTrue:
			// It was ready under the last spec, and no wake-up comes if it stays so.
			return nil, undecidedError{unready.retryIn(r.pace.Poll)}
		default:
			return nil, undecidedError{unready}
		}
	}
	t := &title{Packaging: children.Packaging{Encoding: children.Encoding{Channel: channel, Swarm: swarm, Images: r.images}}}
	var err error
	if t.Tokens, err = r.tokensOf(ctx, swarm); err != nil {
		return nil, err
	}
	if t.store, err = r.storeOf(swarm, t.Tokens); err != nil {
		return nil, err
	}
	// The Job is read first: if it has ended, what it published is then sure to be seen.
	if t.job, err = jobOf(ctx, r.client, channel); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	t.served, err = catalog.Current(ctx, t.store, channel.Name)
	if err != nil && !errors.Is(err, store.ErrNotFound) && !errors.Is(err, catalog.ErrUnreadable) {
		return nil, undecidedError{r.storeUnavailable(err)}
	}
	return t, nil
}

func showRevision(t *title) {
	old := t.Channel.Status
	status := shoalv1.VideoChannelStatus{
		ReconcileStatus: old.ReconcileStatus, LiveStatus: old.LiveStatus, Viewers: old.Viewers, OffloadPercent: old.OffloadPercent,
	}
	// A store that has outlived its Swarm may hold a channel of the other kind under this name.
	if m := t.served; m != nil && (m.Live != nil) == isLive(t.Channel) {
		status.URL, status.HLSURL = urlsOf(t.Swarm, t.Channel.Name)
		if !m.OffAir() {
			status.Revision = m.Revision
			status.Layers, status.Bitrate = measure(m)
		}
		if m.Live == nil {
			status.Duration = new(seconds(m.Duration))
		}
	}
	t.Channel.Status = status
}

// urlsOf gives a title's player page and playlist, which are empty while the Swarm has no URL.
func urlsOf(swarm *shoalv1.Swarm, name string) (page, playlist string) {
	if swarm.Status.URL == "" {
		return "", ""
	}
	page = swarm.Status.URL + layout.ChannelPath(name)
	return page, page + layout.Playlist
}

func seconds(length float64) metav1.Duration {
	return metav1.Duration{Duration: time.Duration(length * float64(time.Second)).Round(time.Millisecond)}
}

// measure counts the video layers, and gives the rate of the highest together with the main sound.
func measure(m *manifest.Manifest) (layers int32, bitrate *apiresource.Quantity) {
	var video, sound int64
	for _, cell := range m.Cells {
		if track, _ := m.Track(cell.Track); track.Kind == manifest.Video && !track.Fallback {
			layers, video = layers+1, max(video, cell.Rate)
		}
	}
	for _, cell := range titles.Sound(m) {
		sound += m.Cells[cell].Rate
	}
	if kilobits := (video + sound + 500) / 1000; kilobits > 0 {
		bitrate = apiresource.NewScaledQuantity(kilobits, apiresource.Kilo)
	}
	return layers, bitrate
}

// showAudience copies the channel's figures, and returns when to look again unprompted.
func (r *channelReconciler) showAudience(t *title) time.Duration {
	status, resync := &t.Channel.Status, wait.Jitter(r.pace.Resync, 0.2)
	report := r.audience.latest(client.ObjectKeyFromObject(t.Swarm)).report
	if report == nil {
		if status.Viewers > 0 {
			// If they have all left, no report will name the channel again.
			return r.pace.Figures
		}
		return resync
	}
	if !r.figuresDue(t.Channel) {
		return resync
	}
	status.Viewers = 0
	for _, channel := range report.Channels {
		if channel.Name == t.Channel.Name {
			figures := figuresOf(channel)
			status.Viewers, status.OffloadPercent = figures.viewers, figures.offloadPercent
		}
	}
	return resync
}
