package wire

import (
	"errors"
	"strconv"
	"time"
)

// StatusDeclined is a router's HTTP status for an optional block that cannot arrive before it is due.
// It is an answer, and no failure of the router.
const StatusDeclined = 409

// MaxDue is the furthest that a request can put its deadline.
const MaxDue = time.Hour

// Urgency is what a request for a block tells a router.
type Urgency struct {
	// Temporal is P_T and Quality is P_Q, each from 0 to 1.
	Temporal, Quality float64
	// Due is the time until the block is needed.
	Due time.Duration
	// Optional says that the viewer can play a lower layer instead, and would rather be declined than wait.
	Optional bool
}

// Query returns the query of the block's URL, without the question mark.
func (u Urgency) Query() string {
	query := "pt=" + strconv.FormatFloat(u.Temporal, 'f', 3, 64) + "&pq=" + strconv.FormatFloat(u.Quality, 'f', 3, 64) +
		"&due=" + strconv.FormatInt(min(max(u.Due, 0), MaxDue).Milliseconds(), 10)
	if u.Optional {
		query += "&optional=1"
	}
	return query
}

// ParseUrgency reads a query, given its value for each key. What it leaves out is taken from defaults.
func ParseUrgency(get func(key string) string, defaults Urgency) (Urgency, error) {
	u := defaults
	if !parseFraction(get("pt"), &u.Temporal) || !parseFraction(get("pq"), &u.Quality) {
		return Urgency{}, errors.New("pt and pq must be numbers from 0 to 1")
	}
	if text := get("due"); text != "" {
		milliseconds, err := strconv.ParseInt(text, 10, 64)
		if err != nil || milliseconds < 0 || milliseconds > MaxDue.Milliseconds() {
			return Urgency{}, errors.New("due must be a whole number of milliseconds, up to an hour")
		}
		u.Due = time.Duration(milliseconds) * time.Millisecond
	}
	switch text := get("optional"); text {
	case "":
	case "0", "1":
		u.Optional = text == "1"
	default:
		return Urgency{}, errors.New("optional must be 0 or 1")
	}
	return u, nil
}

func parseFraction(text string, into *float64) bool {
	if text == "" {
		return true
	}
	value, err := strconv.ParseFloat(text, 64)
	*into = value
	return err == nil && value >= 0 && value <= 1
}
