package solver

import (
	"math"
	"slices"

	"github.com/coexistd/coexistd/solver/internal/search"
	"github.com/coexistd/coexistd/units"
)

// searchTolerance lets the search fill a limit exactly. It is far enough below
// the checker's tolerance that rounding can't carry a plan from one to the other.
const searchTolerance = 1e-9

// levelRounding is the difference in dB below which two levels are one.
const levelRounding = 1e-9

// A compiled problem is a problem in the search's terms: watts, ratios and indices.
type compiled struct {
	*Problem
	links  []int // by the model's link: its index in the problem
	model  *search.Model
	levels [][]units.DBm // ascending and distinct; nil until the link is loaded
}

// compile makes a model of some of the links. The others stay muted.
func (p *Problem) compile(links []int) *compiled {
	k := &compiled{Problem: p, links: links, levels: make([][]units.DBm, len(p.Links))}
	guards := make([]int, len(p.Channels))
	for c := range p.Channels {
		guards[c] = len(p.Channels[c].Protected)
	}
	k.model = search.NewModel(len(links), guards, p.leak, k.load)
	for c := range p.Channels {
		for r, pu := range p.Channels[c].Protected {
			headroom := max(0, p.Channels[c].headroom(pu.Noise)) * (1 + searchTolerance)
			k.fillGains(k.model.Protect(c, r, headroom), pu.Loss)
		}
	}
	if p.Objective == MaxLinks {
		k.model.Bonus = 2*float64(p.ceiling()) + 1
	}
	return k
}

// load describes a link to the search, which asks when it first needs it.
func (k *compiled) load(j int, gains []float64) search.Link {
	i := k.links[j]
	k.fillGains(gains, k.Loss[i])
	link, levels := &k.Links[i], k.sortedLevels(i)
	loaded := search.Link{Weight: link.weight(), Watts: make([]float64, len(levels)), On: make([]search.Option, len(k.Channels))}
	for l, level := range levels {
		loaded.Watts[l] = watts(level)
	}
	var rated *Channel
	rates := make([]units.BitRate, len(levels))
	for c := range k.Channels {
		channel, worth := &k.Channels[c], k.worth(i, c)
		least, usable := k.leastUsable(i, c)
		if !usable || link.barred(channel) || channel.Noise[i] > channel.Limit || worth == 0 && k.Objective == MaxRate {
			continue
		}
		option := search.Option{Headroom: channel.headroom(channel.Noise[i]) * (1 + searchTolerance), Value: make([]float64, len(levels))}
		option.Low, _ = slices.BinarySearch(levels, least)
		// Channels are mostly alike, and the logarithms are most of the work here.
		if rated == nil || rated.Bandwidth != channel.Bandwidth || rated.Limit != channel.Limit {
			rated = channel
			for l := option.Low; l < len(levels); l++ {
				rates[l] = channel.rate(loaded.Watts[l] * gains[j] / channel.headroom(0))
			}
		}
		for l := option.Low; l < len(levels); l++ {
			option.Value[l] = worth * float64(rates[l])
		}
		loaded.On[c] = option
	}
	return loaded
}

func (k *compiled) sortedLevels(i int) []units.DBm {
	if k.levels[i] == nil {
		levels := slices.Clone(k.Links[i].Levels)
		slices.Sort(levels)
		// Levels that differ by rounding alone would have no slope between them.
		k.levels[i] = slices.CompactFunc(levels, func(a, b units.DBm) bool { return math.Abs(float64(a-b)) < levelRounding })
	}
	return k.levels[i]
}

func (k *compiled) fillGains(gains []float64, losses []units.Decibel) {
	for j, i := range k.links {
		gains[j] = gain(losses[i])
	}
}

// choices rounds each power down to a level, or up to the lowest.
func (k *compiled) choices(settings []setting) []search.Choice {
	choices := make([]search.Choice, len(k.links))
	for j, i := range k.links {
		choices[j].Channel = search.Muted
		if s := settings[i]; s.channel != muted {
			level, exact := slices.BinarySearch(k.sortedLevels(i), s.power)
			if !exact {
				level = max(0, level-1)
			}
			choices[j] = search.Choice{Channel: s.channel, Level: level}
		}
	}
	return choices
}

func (k *compiled) settings(choices []search.Choice) []setting {
	settings := silence(len(k.Links))
	for j, choice := range choices {
		if i := k.links[j]; choice.Channel != search.Muted {
			settings[i] = setting{choice.Channel, k.levels[i][choice.Level]}
		}
	}
	return settings
}
