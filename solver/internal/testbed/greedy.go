package testbed

import (
	"cmp"
	"math"
	"slices"

	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

// Greedy returns the value of the better of two plans made without search, for
// a problem from [Problem]. Both take the links by rising loss. One gives each
// the best channel and level that still fit. The other admits each at its least
// usable level, and then raises them in turns, a level at a time.
func Greedy(p *solver.Problem) float64 {
	order := make([]int, len(p.Links))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(p.Loss[i][i], p.Loss[j][j]) })
	return max(greedy(p, order, true), greedy(p, order, false))
}

// An ear is a receiver in use, and the watts that it can still take.
type ear struct {
	link int
	loss []units.Decibel
	room float64
}

// A placement is a link on air.
type placement struct{ link, channel, level int }

type greedyPlan struct {
	*solver.Problem
	ears   [][]ear // by channel
	placed []placement
}

func greedy(p *solver.Problem, order []int, loudest bool) (value float64) {
	g := greedyPlan{Problem: p, ears: make([][]ear, len(p.Channels))}
	for c, channel := range p.Channels {
		for _, pu := range channel.Protected {
			g.ears[c] = append(g.ears[c], ear{-1, pu.Loss, float64((channel.Limit - pu.Noise).Power(channel.Bandwidth))})
		}
	}
	for _, j := range order {
		g.admit(j, loudest)
	}
	for raised := true; raised; {
		raised = false
		for k, at := range g.placed {
			next := placement{at.link, at.channel, at.level + 1}
			if next.level < len(p.Links[at.link].Levels) && g.watts(next)-g.watts(at) <= g.room(at) {
				g.send(at, g.watts(next)-g.watts(at))
				g.placed[k], raised = next, true
			}
		}
	}
	for _, at := range g.placed {
		value += g.value(at)
	}
	return value
}

func (g *greedyPlan) admit(j int, loudest bool) {
	var best placement
	var own ear
	bestValue := 0.0
	for c, channel := range g.Channels {
		here := ear{j, g.Loss[j], float64((channel.Limit - channel.Noise[j]).Power(channel.Bandwidth))}
		for _, other := range g.placed {
			if other.channel == c {
				here.room -= g.watts(other) / here.loss[other.link].Ratio()
			}
		}
		room := g.room(placement{j, c, 0})
		for level := range g.Links[j].Levels {
			if at := (placement{j, c, level}); here.room >= 0 && g.watts(at) <= room && g.value(at) > bestValue {
				best, own, bestValue = at, here, g.value(at)
			}
		}
	}
	if bestValue == 0 {
		return
	}
	for !loudest && best.level > 0 && g.value(placement{j, best.channel, best.level - 1}) > 0 {
		best.level--
	}
	g.send(best, g.watts(best))
	g.ears[best.channel], g.placed = append(g.ears[best.channel], own), append(g.placed, best)
}

func (g *greedyPlan) watts(at placement) float64 {
	return float64(g.Links[at.link].Levels[at.level].Watts())
}

// value is 0 below the minimum SINR.
func (g *greedyPlan) value(at placement) float64 {
	channel := g.Channels[at.channel]
	sinr := g.watts(at) / g.Loss[at.link][at.link].Ratio() / float64(channel.Limit.Power(channel.Bandwidth))
	if sinr < g.MinSINR.Ratio() {
		return 0
	}
	rate := float64(channel.Bandwidth) * math.Log2(1+sinr)
	if channel.Name != g.Links[at.link].Channel {
		rate *= 1 - float64(g.Handover)/float64(g.Horizon)
	}
	return rate
}

func (g *greedyPlan) room(at placement) float64 {
	watts := math.Inf(1)
	for _, e := range g.ears[at.channel] {
		if e.link != at.link {
			watts = min(watts, e.room*e.loss[at.link].Ratio())
		}
	}
	return watts
}

func (g *greedyPlan) send(at placement, watts float64) {
	for k, e := range g.ears[at.channel] {
		if e.link != at.link {
			g.ears[at.channel][k].room -= watts / e.loss[at.link].Ratio()
		}
	}
}
