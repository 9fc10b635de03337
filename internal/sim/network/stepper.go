package network

import "time"

// stepDelay gathers a burst of events into one step, as the native host does.
const stepDelay = 2 * time.Millisecond

// Stepper steps an engine soon after each event, and when its pause runs out.
type Stepper struct {
	Clock *Clock
	Step  func()

	// stepping is set while a step is scheduled for events. The timer is for when there are none.
	stepping     bool
	due, timerAt time.Duration
}

type (
	stepEvent  Stepper
	timerEvent Stepper
)

// Wake asks for a step.
func (s *Stepper) Wake() {
	if !s.stepping {
		s.stepping = true
		s.Clock.At(s.Clock.Now()+stepDelay, (*stepEvent)(s))
	}
}

// Rest sets the longest wait for the next step, in place of any earlier one.
func (s *Stepper) Rest(pause time.Duration) {
	s.due = s.Clock.Now() + pause
	s.setTimer()
}

func (s *Stepper) setTimer() {
	if s.timerAt <= s.Clock.Now() || s.due < s.timerAt {
		s.timerAt = s.due
		s.Clock.At(s.due, (*timerEvent)(s))
	}
}

func (e *stepEvent) Fire() {
	e.stepping = false
	e.Step()
}

func (e *timerEvent) Fire() {
	switch now := e.Clock.Now(); {
	case now != e.timerAt:
	case now >= e.due:
		e.Step()
	default:
		(*Stepper)(e).setTimer()
	}
}
