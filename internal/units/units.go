// Package units reads and prints rates and sizes. Both types are command-line flag values.
package units

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// Rate is in bit/s.
type Rate float64

// Size is in bytes.
type Size int64

const largest = 1e18

var (
	quantity = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?\s*(Ki|Mi|Gi|Ti|[kKMGTmg])?(.*)$`)
	factors  = map[string]float64{
		"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12,
		"Ki": 1 << 10, "Mi": 1 << 20, "Gi": 1 << 30, "Ti": 1 << 40,
	}
)

// parse reads a number, a prefix and one of the given spellings of the unit.
func parse(text, example string, spellings ...string) (float64, error) {
	match := quantity.FindStringSubmatch(strings.TrimSpace(text))
	known := match != nil && match[4] == ""
	for _, spelling := range spellings {
		known = known || match != nil && match[4] == spelling
	}
	if !known {
		return 0, fmt.Errorf("%q is not %s", text, example)
	}
	factor, ok := factors[match[3]]
	if !ok {
		return 0, fmt.Errorf("%q has a lower-case %q: write %q", text, match[3], match[1]+strings.ToUpper(match[3]))
	}
	number, err := strconv.ParseFloat(match[1]+match[2], 64)
	if err != nil || number*factor > largest {
		return 0, fmt.Errorf("%q is too large", text)
	}
	return number * factor, nil
}

// Set reads a rate such as "500k", "1.5M", "5Mbps" or "5 Mbit/s".
func (r *Rate) Set(text string) error {
	value, err := parse(text, "a rate in bit/s, such as 500k, 10M or 1G", "bps", "bit/s", "b/s", "bit")
	if err == nil {
		*r = Rate(value)
	}
	return err
}

// Type names the value in a command's help.
func (*Rate) Type() string { return "rate" }

func (r Rate) String() string {
	return scaled(float64(r), 1000, "bit/s", "kbit/s", "Mbit/s", "Gbit/s", "Tbit/s")
}

// BytesPerSecond converts the rate.
func (r Rate) BytesPerSecond() float64 { return float64(r) / 8 }

// Set reads a size such as "256Mi", "10GiB" or "1G".
func (s *Size) Set(text string) error {
	value, err := parse(text, "a size in bytes, such as 256Mi or 10Gi", "B")
	if err == nil {
		*s = Size(value)
	}
	return err
}

// Type names the value in a command's help.
func (*Size) Type() string { return "size" }

func (s Size) String() string { return scaled(float64(s), 1024, "B", "KiB", "MiB", "GiB", "TiB") }

func scaled(value, step float64, names ...string) string {
	for len(names) > 1 && math.Abs(value) >= step {
		value, names = value/step, names[1:]
	}
	return strconv.FormatFloat(math.Round(value*100)/100, 'f', -1, 64) + " " + names[0]
}
