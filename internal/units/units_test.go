package units

import (
	"strings"
	"testing"
)

func TestRate(t *testing.T) {
	for text, want := range map[string]Rate{
		"0": 0, "512": 512, "500k": 5e5, "500K": 5e5, "1.5M": 1.5e6, "1G": 1e9, "1e6": 1e6, "1Mi": 1 << 20,
		"5Mbps": 5e6, "5 Mbit/s": 5e6, " 5 Mb/s ": 5e6, ".5M": 5e5, "800 bit/s": 800,
	} {
		var got Rate
		if err := got.Set(text); err != nil || got != want {
			t.Errorf("%q = %v, %v; want %v", text, got, err, want)
		}
	}
	for text, cause := range map[string]string{
		"": "not a rate", "fast": "not a rate", "-1M": "not a rate", "NaN": "not a rate", "1,5M": "not a rate",
		"5MB/s": "not a rate", "500m": `write "500M"`, "1e30": "too large",
	} {
		if err := new(Rate).Set(text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: error %v does not say %q", text, err, cause)
		}
	}
}

func TestSize(t *testing.T) {
	for text, want := range map[string]Size{"256Mi": 256 << 20, "10GiB": 10 << 30, "1G": 1e9, "1048576": 1 << 20, "1.5 KiB": 1536} {
		var got Size
		if err := got.Set(text); err != nil || got != want {
			t.Errorf("%q = %v, %v; want %v", text, got, err, want)
		}
	}
	if err := new(Size).Set("5Mbit"); err == nil {
		t.Error("a rate was taken as a size")
	}
}

func TestString(t *testing.T) {
	for want, got := range map[string]string{
		"1.5 Mbit/s": Rate(1.5e6).String(), "999 bit/s": Rate(999).String(), "256 MiB": Size(256 << 20).String(), "0 B": Size(0).String(),
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func FuzzRate(f *testing.F) {
	for _, seed := range []string{"1.5M", "5 Mbit/s", "500m", "1e99", "0"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var rate, again Rate
		if rate.Set(text) != nil {
			return
		}
		if err := again.Set(rate.String()); err != nil || !(rate >= 0) || again < rate*0.99-0.01 || again > rate*1.01+0.01 {
			t.Fatalf("%q = %g, which prints as %q and reads back as %g, %v", text, float64(rate), rate, float64(again), err)
		}
	})
}
