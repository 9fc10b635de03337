package manifest

import "time"

// The bounds and defaults of ScheduledSettings.
const (
	MinSegment     = 2 * time.Second
	DefaultSegment = 8 * time.Second
	MaxSegment     = 10 * time.Minute

	MinHold     = 10 * time.Second
	DefaultHold = 2 * time.Minute
	MaxHold     = time.Hour

	MinMaxWait     = 2 * time.Second
	DefaultMaxWait = 4 * time.Second
	MaxMaxWait     = 30 * time.Second
)

// Segment is SegmentSeconds, with its default and within its bounds. Hold and MaxWait are likewise.
func (s ScheduledSettings) Segment() time.Duration {
	return boundedSeconds(s.SegmentSeconds, MinSegment, DefaultSegment, MaxSegment)
}

func (s ScheduledSettings) Hold() time.Duration {
	return boundedSeconds(s.HoldSeconds, MinHold, DefaultHold, MaxHold)
}

func (s ScheduledSettings) MaxWait() time.Duration {
	return boundedSeconds(s.MaxWaitSeconds, MinMaxWait, DefaultMaxWait, MaxMaxWait)
}

func boundedSeconds(seconds float64, least, unset, most time.Duration) time.Duration {
	if seconds <= 0 {
		return unset
	}
	return max(time.Duration(min(seconds, most.Seconds())*float64(time.Second)), least)
}
