package sim

import (
	"encoding/json"
	"fmt"
	"testing"

	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/sim/scenario"
)

// Every link but the viewers' uplinks can carry the lowest layer, so nobody has a reason to give up.
func oddScenario(t *rapid.T) string {
	oneOf := func(name string, values ...string) string {
		return name + ": " + rapid.SampledFrom(values).Draw(t, name)
	}
	text := fmt.Sprintf("title: {%s, %s, %s, %s}\n",
		oneOf("duration", "40s", "1s", "2.000001s", "67s"), oneOf("ladder", "Independent", "Cube"), oneOf("audioRate", "0", "1", "64k"),
		oneOf("layers", "[{rate: 200k}]", "[{rate: 1k}]", "[{rate: 100k}, {t: 1, rate: 100k}]", "[{d: 3, q: 2, rate: 100k}, {d: 9, t: 4, q: 2, height: 720, rate: 400k}]",
			"[{rate: 50k}, {t: 1, rate: 100k}, {d: 1, height: 720, rate: 200k}, {d: 1, t: 1, height: 720, rate: 400k}]"))
	text += fmt.Sprintf("transmitters: {%s, %s, %s}\n", oneOf("bandwidth", "2M", "1000G"), oneOf("delay", "0s", "500ms"), oneOf("startup", "0s", "1h"))
	text += fmt.Sprintf("capacity: {%s, %s}\n", oneOf("targetLoad", "0", "1"), oneOf("uploadUtilization", "0", "1"))
	text += fmt.Sprintf("peers: {%s, %s}\n", oneOf("replicas", "0", "1"), oneOf("uplink", "1k", "100G"))
	text += fmt.Sprintf("subnets: [{name: site, %s}]\n", oneOf("router", "{uplink: 1M}", "{uplink: 100G, temporalWeight: 0}"))
	text += fmt.Sprintf("adaptation: {%s, %s, %s, %s}\n", oneOf("mode", "Progressive", "Initial", "None"), oneOf("interval", "1s", "10m"),
		oneOf("decision", "QoE", "Simple", "Priority", "Bandwidth"), oneOf("switching", "QoE", "Simple", "Priority", "Bandwidth"))
	text += fmt.Sprintf("sharing: {%s, %s}\nviewers:\n", oneOf("enabled", "true", "false"), oneOf("prefetchWindow", "0s", "24h"))
	for range rapid.IntRange(1, 3).Draw(t, "classes") {
		text += fmt.Sprintf("  - {%s, %s, %s, %s, %s, %s, %s, %s, %s, %s, %s, %s}\n",
			oneOf("count", "1", "3"), oneOf("uplink", "0", "1k", "50k", "100G"), oneOf("downlink", "300k", "100G"), oneOf("linkKnown", "false", "true"),
			oneOf("delay", "0s", "30ms", "2s"), oneOf("subnet", `""`, "site"), oneOf("screen", "{}", "{height: 1}"), oneOf("crashes", "0", "1"),
			oneOf("seeks", "0", "2"), oneOf("pauses", "0", "2"), oneOf("linger", "0s", "30s"),
			oneOf("arrivals", "{over: 0s}", "{pattern: Daily, over: 20s}", "{pattern: Even, start: 9s, over: 1s}"))
	}
	return text
}

func TestOddScenariosRepeatAndLeaveNobodyWaiting(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		text := oddScenario(rt)
		s, err := scenario.Parse(t.Context(), []byte(text), "")
		if err != nil {
			rt.Fatal(err)
		}
		var encoded [2]string
		for i := range encoded {
			result, err := Run(t.Context(), s, 1, nil)
			if err != nil {
				rt.Fatal(err)
			}
			data, err := json.Marshal(result)
			if err != nil {
				rt.Fatal(err)
			}
			encoded[i] = string(data)
			for c, class := range result.Classes {
				// One who seeks may play twice the title and never come to its end.
				waited := class.DelaySecondsMean*float64(class.Viewers) + class.SeekSecondsMean*float64(class.Seeks)
				if class.Completed < class.Viewers && (s.Viewers[c].Seeks == 0 || waited/float64(class.Viewers) >= s.Viewers[c].Patience.Seconds()) {
					rt.Fatalf("%s gave up: %+v\n%s", class.Name, class.Report, text)
				}
			}
		}
		if encoded[0] != encoded[1] {
			rt.Fatalf("two runs differ:\n%s", text)
		}
	})
}
