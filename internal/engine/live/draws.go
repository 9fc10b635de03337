package live

import (
	"cmp"
	"slices"
)

// Refer gives the odds of naming each of some senders, by their rates. They minimise the highest r/(1+p).
func Refer(rates []float64) []float64 {
	order := ranked(rates, -1)
	n, sum := 1, rates[order[0]]
	for ; n < len(rates) && rates[order[n]] >= sum/float64(n+1); n++ {
		sum += rates[order[n]]
	}
	return odds(rates, order[:n], sum, func(rate float64) float64 { return float64(n+1)*rate/sum - 1 })
}

// Drop gives the odds of dropping each of some senders, by their rates. They maximise the lowest r/(1-p).
func Drop(rates []float64) []float64 {
	order := ranked(rates, +1)
	n, sum := 1, rates[order[0]]
	for ; n < len(rates) && (n == 1 || rates[order[n]] <= sum/float64(n-1)); n++ {
		sum += rates[order[n]]
	}
	return odds(rates, order[:n], sum, func(rate float64) float64 { return 1 - float64(n-1)*rate/sum })
}

func slowest(rates []float64) []float64 {
	p := make([]float64, len(rates))
	p[ranked(rates, +1)[0]] = 1
	return p
}

func ranked(rates []float64, direction int) []int {
	order := make([]int, len(rates))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return direction * cmp.Compare(rates[a], rates[b]) })
	return order
}

// odds gives the chosen senders theirs. If none of them has sent anything, they are drawn alike.
func odds(rates []float64, chosen []int, sum float64, of func(rate float64) float64) []float64 {
	p := make([]float64, len(rates))
	for _, i := range chosen {
		if p[i] = 1 / float64(len(chosen)); sum > 0 {
			p[i] = max(of(rates[i]), 0)
		}
	}
	return p
}

// Draw turns a uniform number from 0 to 1 into an index, by the given odds.
func Draw(odds []float64, uniform float64) (index int) {
	for i, p := range odds {
		if p > 0 {
			if index, uniform = i, uniform-p; uniform < 0 {
				break
			}
		}
	}
	return index
}
