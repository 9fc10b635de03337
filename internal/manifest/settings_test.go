package manifest

import (
	"strings"
	"testing"
)

func TestParseSettings(t *testing.T) {
	for document, want := range map[string]Adaptation{
		`{"version": 1}`: {"QoE", "QoE"},
		`{"version": 1, "adaptation": {"switching": "Simple"}}`:                               {"QoE", "Simple"},
		`{"version": 1, "later": 1, "adaptation": {"decision": "Later", "switching": "QoE"}}`: {"Later", "QoE"},
	} {
		if got, err := ParseSettings([]byte(document)); err != nil || got != (Settings{Version: Version, Adaptation: want}) {
			t.Errorf("%s gives %+v, %v", document, got, err)
		}
	}
	for document, cause := range map[string]string{
		`<html>`:                          "not a JSON object",
		`{"version": 2}`:                  "version 2 is not supported",
		`{"version": 1, "adaptation": 3}`: "adaptation",
	} {
		if _, err := ParseSettings([]byte(document)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("error %v does not say %q", err, cause)
		}
	}
}

func FuzzParseSettings(f *testing.F) {
	f.Add(encode(f, DefaultSettings()))
	f.Fuzz(func(t *testing.T, document []byte) {
		settings, err := ParseSettings(document)
		if err != nil {
			return
		}
		if again, err := ParseSettings(encode(t, settings)); err != nil || again != settings {
			t.Fatalf("%+v is read back as %+v, %v", settings, again, err)
		}
	})
}
