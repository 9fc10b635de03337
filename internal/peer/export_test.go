package peer

// Answered is closed once the session has heard from the tracker.
func (s *Session) Answered() <-chan struct{} { return s.tracker.answered }
