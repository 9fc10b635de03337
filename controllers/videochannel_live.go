package controllers

import (
	"context"
	"errors"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	ctrl "sigs.k8s.io/controller-runtime"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/manifest"
)

// airing is what is remembered of a live channel, whose store is polled.
type airing struct {
	signingKey string
	figuresAt  time.Time

	// edge is how far the stream had come at the last look, and since when.
	edge        edge
	since       time.Time
	interrupted bool

	// recordings were read for phase, which began at phaseAt, and are read again when they are due.
	recordings   []catalog.Recording
	phase        phase
	phaseAt, due time.Time
}

type edge struct {
	revision string
	next     int
}

// A phase is a time within which no recording is added or removed, but for a moment after its start.
type phase struct {
	generation      int64
	revision, state string
}

var airMessages = map[string]string{
	shoalv1.OffAirReason:              "Off air: no stream has begun",
	shoalv1.OnAirReason:               "On air",
	shoalv1.WaitingForPublisherReason: "Waiting for the publisher to come back",
	shoalv1.EndedReason:               "Off air: the stream has ended",
	shoalv1.InterruptedReason:         "The stream is interrupted: its ingest is not running, or cannot write to the store",
}

// broadcast runs a live channel. No obstacle keeps the rest of it from being restored and shown.
func (r *channelReconciler) broadcast(ctx context.Context, t *title, unsettled error) (ready, error) {
	exposeErr := r.exposeIngest(ctx, t)
	deployment, ingestErr := r.runIngest(ctx, t)
	streamErr := r.showStream(ctx, t, deployment != nil && deployment.Status.AvailableReplicas == 0)
	r.showRecordings(ctx, t)

	var unserved error
	if !serves(t.Swarm) {
		unserved = waiting(shoalv1.SwarmNotReadyReason, "Swarm %s has no transmitter or no address", t.Swarm.Name)
	}
	// What disproves Ready comes before what leaves it undecided.
	if err := worst(ingestErr, exposeErr, unserved, streamErr, unsettled); err != nil {
		return ready{}, retryWithin(err, r.pace.Poll)
	}
	state := conditionOf(t.Channel, shoalv1.OnAirCondition)
	return ready{state.Reason, state.Message + notes(t.Channel), r.pace.Poll}, nil
}

// showStream sets OnAir from the stream's head. It returns an obstacle unless the ingest is doing its part.
func (r *channelReconciler) showStream(ctx context.Context, t *title, ingestDown bool) error {
	show := func(reason string) {
		status := metav1.ConditionFalse
		if reason == shoalv1.OnAirReason {
			status = metav1.ConditionTrue
		}
		setCondition(t.Channel, shoalv1.OnAirCondition, status, reason, airMessages[reason])
	}
	switch m := t.served; {
	case m == nil || m.Live == nil:
		show(shoalv1.OffAirReason)
		return waiting(shoalv1.ProgressingReason, "The ingest has not announced the channel in the store yet")
	case m.OffAir():
		show(shoalv1.OffAirReason)
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	head, err := catalog.Head(ctx, t.store, t.Channel.Name, t.served.Revision)
	if err != nil {
		err = undecidedError{r.storeUnavailable(err)}
		doubtStream(t.Channel, err)
		return err
	}
	switch interrupted := r.isInterrupted(t.Channel, edge{t.served.Revision, head.Next}, ingestDown); {
	case head.State == manifest.Ended:
		show(shoalv1.EndedReason)
	case interrupted:
		show(shoalv1.InterruptedReason)
		return waiting(shoalv1.InterruptedReason, "%s", airMessages[shoalv1.InterruptedReason])
	case head.State == manifest.Waiting:
		show(shoalv1.WaitingForPublisherReason)
	default:
		show(shoalv1.OnAirReason)
	}
	return nil
}

// isInterrupted holds from when the ingest is down, or a piece is overdue, until the stream grows again.
// The head's own times would not do, since they are by another node's clock.
func (r *channelReconciler) isInterrupted(channel *shoalv1.VideoChannel, now edge, ingestDown bool) bool {
	a := r.airings.of(channel)
	if now != a.edge {
		// At the first look, what an earlier manager found stands.
		a.interrupted = a.since.IsZero() && conditionOf(channel, shoalv1.OnAirCondition).Reason == shoalv1.InterruptedReason
		a.edge, a.since = now, time.Now()
	}
	a.interrupted = a.interrupted || ingestDown || time.Since(a.since) > r.pace.Overdue
	return a.interrupted
}

// doubtStream makes OnAir unknown when an error shows that the store cannot be read.
func doubtStream(channel *shoalv1.VideoChannel, err error) {
	met, expected := errors.AsType[*obstacle](err)
	if expected && (disproves(err) || met.reason == shoalv1.StoreUnavailableReason) &&
		meta.FindStatusCondition(channel.Status.Conditions, shoalv1.OnAirCondition) != nil {
		setCondition(channel, shoalv1.OnAirCondition, metav1.ConditionUnknown, shoalv1.StoreUnavailableReason, "The store cannot be read")
	}
}

// showRecordings looks ever more seldom while a phase lasts, since it takes a listing of the whole store.
func (r *channelReconciler) showRecordings(ctx context.Context, t *title) {
	a, now := r.airings.of(t.Channel), time.Now()
	if p := (phase{t.Channel.Generation, t.Channel.Status.Revision, conditionOf(t.Channel, shoalv1.OnAirCondition).Reason}); p != a.phase {
		a.phase, a.phaseAt, a.due = p, now, now
	}
	if !now.Before(a.due) {
		ctx, cancel := context.WithTimeout(ctx, storeTimeout)
		defer cancel()
		recordings, err := catalog.Recordings(ctx, t.store, t.Channel.Name)
		if err != nil {
			// Viewers are not affected, so the status stays as it is.
			ctrl.LoggerFrom(ctx).Error(err, "Cannot list the recordings")
			return
		}
		a.recordings, a.due = recordings, now.Add(min(now.Sub(a.phaseAt)/2, r.pace.Resync))
	}
	var shown []shoalv1.Recording
	for _, recording := range a.recordings {
		url, hlsURL := urlsOf(t.Swarm, recording.Channel)
		shown = append(shown, shoalv1.Recording{Name: recording.Channel, Duration: seconds(recording.Duration), URL: url, HLSURL: hlsURL})
	}
	t.Channel.Status.Recordings = shown
}

// figuresDue keeps the polling of a live channel from writing its audience more often than a title's.
func (r *channelReconciler) figuresDue(channel *shoalv1.VideoChannel) bool {
	if !isLive(channel) {
		return true
	}
	a := r.airings.of(channel)
	if time.Since(a.figuresAt) < r.pace.Figures {
		return false
	}
	a.figuresAt = time.Now()
	return true
}

func isLive(channel *shoalv1.VideoChannel) bool { return channel.Spec.Source.Live != nil }
