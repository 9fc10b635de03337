package metrics_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
	"go.yaml.in/yaml/v3"

	"github.com/shoalvideo/shoal/internal/metrics/metricstest"
)

const (
	alertsFile    = "charts/shoal/monitoring/alerts.yaml"
	dashboardFile = "charts/shoal/monitoring/dashboard.json"
	seriesFile    = "internal/metrics/testdata/alerts.yaml"
	docsFile      = "docs/monitoring.md"
)

func TestEachAlertFiresForItsFaultAlone(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	metricstest.Promtool(t, "", "test", "rules", "testdata/alerts.yaml")
	alerts := regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(metricstest.File(t, alertsFile), -1)
	g.Expect(alerts).To(HaveLen(strings.Count(metricstest.File(t, docsFile), "| `Shoal")))
	for _, alert := range alerts {
		g.Expect(metricstest.File(t, seriesFile)).To(ContainSubstring(`{alertname="` + alert[1]))
		g.Expect(metricstest.File(t, docsFile)).To(ContainSubstring("| `" + alert[1]))
	}
}

func TestEveryPanelOfTheDashboardHasData(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	g.Expect(json.Unmarshal([]byte(metricstest.File(t, dashboardFile)), &dashboard)).To(Succeed())
	type object = map[string]any
	var checks []object
	variables := strings.NewReplacer("$namespace", "tv", "$swarm", "good", "$__rate_interval", "5m")
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			checks = append(checks, object{
				"expr": "group((" + variables.Replace(target.Expr) + ") > 0)", "eval_time": "20m", "exp_samples": []object{{"labels": "{}", "value": 1}},
			})
		}
	}
	g.Expect(checks).NotTo(BeEmpty())

	var given struct{ Tests []object }
	g.Expect(yaml.Unmarshal([]byte(metricstest.File(t, seriesFile)), &given)).To(Succeed())
	test, err := yaml.Marshal(object{"tests": []object{{"interval": "1m", "input_series": given.Tests[0]["input_series"], "promql_expr_test": checks}}})
	g.Expect(err).NotTo(HaveOccurred())
	path := filepath.Join(t.TempDir(), "dashboard.yaml")
	g.Expect(os.WriteFile(path, test, 0o600)).To(Succeed())
	metricstest.Promtool(t, "", "test", "rules", path)
}

// The tests of the roles and of the manager show that the documented metrics are those that they export.
func TestOnlyDocumentedMetricsAndLabelsAreUsed(t *testing.T) {
	g := NewWithT(t)
	labelsOf := map[string][]string{}
	for _, metric := range metricstest.Documented(t) {
		words := regexp.MustCompile(`\w+`).FindAllString(metric, -1)
		labelsOf[words[0]] = slices.Concat(words[1:], []string{"namespace", "swarm", "role", "router", "pod", "le"})
	}
	for _, file := range []string{alertsFile, dashboardFile, seriesFile, docsFile} {
		selectors := regexp.MustCompile(`\b(shoal_\w+)(\{[^}]*\})?`).FindAllStringSubmatch(metricstest.File(t, file), -1)
		g.Expect(selectors).NotTo(BeEmpty())
		for _, selector := range selectors {
			labels := labelsOf[strings.TrimSuffix(selector[1], "_bucket")]
			g.Expect(labels).NotTo(BeEmpty(), "%s names %s", file, selector[1])
			for _, matcher := range regexp.MustCompile(`(\w+)!?=`).FindAllStringSubmatch(selector[2], -1) {
				g.Expect(labels).To(ContainElement(matcher[1]), "%s has %s", file, selector[0])
			}
		}
	}
}
