package wire

import (
	"errors"
	"strings"

	"github.com/shoalvideo/shoal/internal/layout"
)

// RowsPath serves Rows under a base URL: a few viewers of channels that the asker has not joined.
// Its query is what EncodeRowQuery returns.
const RowsPath = "/tracker/v1/rows"

// Limits of a poll for rows.
const (
	MaxRows = 6
	// RowLength is the most peers in a row.
	RowLength = 10
	// MaxRowsSize bounds the answer, in bytes.
	MaxRowsSize = 16 << 10
)

const rowParameter = "row="

// RowName asks for the viewers of one revision.
type RowName struct {
	Channel, Revision string
	// Version is that of the row that the asker holds.
	Version string
}

// Rows answers a poll. It leaves out the rows that have not changed.
type Rows struct {
	Rows []Row `json:"rows,omitempty"`
}

// Row is some of a channel's viewers, all of whom the asker may meet.
type Row struct {
	Channel string `json:"channel"`
	// Version changes when such a viewer comes or goes. It is empty if there is none.
	Version string   `json:"version,omitempty"`
	Peers   []PeerID `json:"peers,omitempty"`
}

// EncodeRowQuery gives row=CHANNEL/REVISION/VERSION for each name. Valid names need no escapes.
func EncodeRowQuery(names []RowName) string {
	fields := make([]string, len(names))
	for i, n := range names {
		fields[i] = rowParameter + n.Channel + "/" + n.Revision + "/" + n.Version
	}
	return strings.Join(fields, "&")
}

// ParseRowQuery reads the values of the parameter "row".
func ParseRowQuery(values []string) ([]RowName, error) {
	if len(values) < 1 || len(values) > MaxRows {
		return nil, errors.New("a poll must name 1 to 6 rows")
	}
	names := make([]RowName, len(values))
	for i, value := range values {
		n := &names[i]
		var rest string
		n.Channel, rest, _ = strings.Cut(value, "/")
		n.Revision, n.Version, _ = strings.Cut(rest, "/")
		if layout.CheckChannel(n.Channel) != nil || !layout.ValidID(n.Revision) || n.Version != "" && !layout.ValidID(n.Version) {
			return nil, errors.New("a row must be CHANNEL/REVISION, or CHANNEL/REVISION/VERSION")
		}
	}
	return names, nil
}
