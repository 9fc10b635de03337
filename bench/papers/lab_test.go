package main

import "testing"

func TestSample(t *testing.T) {
	if got := (sample{1, 2, 3}).String(); got != "2.000 ± 2.484" {
		t.Errorf("got %s", got)
	}
	if !(sample{1, 10, 100}).below(sample{2, 11, 101.1}) || (sample{1, 10, 100}).below(sample{2, 9.9, 105}) || (sample{1, 2}).below(sample{1, 2}) {
		t.Error("only a steady difference is below")
	}
}
