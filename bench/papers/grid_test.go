package main

import "testing"

func TestTheGridBlocksOnlyForWantOfChannels(t *testing.T) {
	if got := (grid{blocks: 6, channels: 1000, rate: 0.05}).blocking(1); got != 0 {
		t.Errorf("%g%% are blocked with channels to spare", got)
	}
	if got := (grid{blocks: 6, channels: 2, first: 2, rate: 0.05}).blocking(1); got < 99 {
		t.Errorf("%g%% are blocked with every channel taken by the broadcast", got)
	}
}
