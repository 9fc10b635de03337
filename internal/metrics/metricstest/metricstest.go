// Package metricstest compares what a role exports with docs/monitoring.md.
package metricstest

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
)

// T is the part of testing.TB that ginkgo has too.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

var (
	row    = regexp.MustCompile("(?m)^\\| `(shoal_[^`]+)` \\|")
	sample = regexp.MustCompile(`(?m)^(shoal_\w+?)(?:_bucket|_sum|_count)?(\{.*\})? \S+$`)
	label  = regexp.MustCompile(`[{,](\w+)="`)
)

// File returns the text of a file in the repository.
func File(t T, path string) string {
	t.Helper()
	_, here, _, _ := runtime.Caller(0)
	data, err := os.ReadFile(filepath.Join(here, "../../../..", path))
	if err != nil {
		t.Fatalf("%v", err)
	}
	return string(data)
}

// Documented lists the metrics in the tables under some headings, or under all, as NAME or NAME{LABEL,LABEL}.
func Documented(t T, headings ...string) (metrics []string) {
	t.Helper()
	for section := range strings.SplitSeq(File(t, "docs/monitoring.md"), "\n### ") {
		if heading, _, _ := strings.Cut(section, "\n"); len(headings) == 0 || slices.Contains(headings, heading) {
			for _, match := range row.FindAllStringSubmatch(section, -1) {
				metrics = append(metrics, match[1])
			}
		}
	}
	slices.Sort(metrics)
	return slices.Compact(metrics)
}

// Exported lists Shoal's own metrics in a scrape, in the same form.
func Exported(scrape string) (metrics []string) {
	for _, match := range sample.FindAllStringSubmatch(scrape, -1) {
		var labels []string
		for _, pair := range label.FindAllStringSubmatch(match[2], -1) {
			if pair[1] != "le" {
				labels = append(labels, pair[1])
			}
		}
		metrics = append(metrics, strings.TrimSuffix(match[1]+"{"+strings.Join(labels, ",")+"}", "{}"))
	}
	slices.Sort(metrics)
	return slices.Compact(metrics)
}

// Promtool runs Prometheus's own checker, which must not object.
func Promtool(t T, input string, args ...string) {
	t.Helper()
	command := exec.Command("promtool", args...)
	command.Stdin = strings.NewReader(input)
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("promtool %v (make test installs it): %v\n%s", args, err, output)
	}
}
