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

func TestBroadcastingEitherEndIsTheSameUnlessRequestsGoFarther(t *testing.T) {
	first := grid{blocks: 8, channels: 4, rate: 0.02, first: 2}
	last, farther := first, first
	last.first, last.last, farther.extraHops = 0, 2, 2
	if f, l, far := first.blocking(1), last.blocking(1), farther.blocking(1); f != l || far >= f {
		t.Errorf("blocked: %g%% with the first broadcast, %g%% with the last, and %g%% with requests that go farther", f, l, far)
	}
}

func TestFewCopiesAreWithinTheBoundAndServeEveryRouter(t *testing.T) {
	g := grid{blocks: 15, channels: 1000, rate: 0.01, fewCopies: true}
	if copies, blocked := len(covers()[g.hops(14)].Holders), g.blocking(1); copies != 1 || blocked != 0 {
		t.Errorf("%d copies of the last block, and %g%% blocked with channels to spare", copies, blocked)
	}
}
