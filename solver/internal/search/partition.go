package search

import (
	"math"
	"math/bits"
	"slices"
)

// The sizes that a partition suits.
const (
	fewestToPartition = 4 // links; the tree is quicker for fewer
	mostToPartition   = 16
	mostTableEntries  = 1 << 19
)

// subsetsByWork is how many subsets combine tries in one unit of work.
const subsetsByWork = 3

// faintLeak is the largest share, a transmitter's skirt, under which channels are still nearly independent.
const faintLeak = 0.05

// A partition is an exact search for a few links on channels that leak little.
// What a set of links is worth on one channel is then hardly less for what the
// others do, so it is bounded once for each set, where the tree would do so again
// for every way to arrange the rest. Sets are bit masks.
type partition struct {
	tree    *tree
	best    *incumbent
	proceed func(work int) bool

	bound [][]float64   // [channel][set]: no less than its worth there, -Inf if it doesn't fit
	known [][]knowledge // how good that bound is
	plan  []Choice
	rest  [][]float64 // [channel][set]: a bound for the set on that channel and all later ones
	parts []int       // by channel: the set being tried
}

type knowledge uint8

const (
	tabulated knowledge = iota // as if each link had the slack to itself
	estimated                  // by the relaxation, or by a search that found nothing above its floor
	exact
)

func (m *Model) suitsPartition() bool {
	n, channels := len(m.links), len(m.into)
	return channels > 1 && n >= fewestToPartition && n <= mostToPartition && channels<<n <= mostTableEntries && m.worstLeak() <= faintLeak
}

// worstLeak is the largest share of a transmitter's power that falls into another channel.
func (m *Model) worstLeak() (share float64) {
	for c, near := range m.into {
		for _, to := range near {
			if to.channel != c {
				share = max(share, to.share)
			}
		}
	}
	return share
}

// partitionWork is about the least that filling a partition's tables takes.
func (m *Model) partitionWork() int64 { return leastSetWork * int64(len(m.into)) << len(m.links) }

// search reports whether it got to the end, and so proved the incumbent optimal.
func (p *partition) search() bool {
	channels, sets := len(p.tree.tuned), 1<<len(p.tree.links)
	p.parts, p.rest = make([]int, channels), make([][]float64, channels+1)
	p.plan = make([]Choice, len(p.tree.links))
	for c := range channels {
		p.bound = append(p.bound, slices.Repeat([]float64{math.Inf(-1)}, sets))
		p.known = append(p.known, make([]knowledge, sets))
		if !p.proceed(sets) || !p.tabulate(c, 0) {
			return false
		}
	}
	for c := channels - 1; c > 0; c-- {
		if !p.combine(c) {
			return false
		}
	}
	return p.deal(0, sets-1, 0)
}

// tabulate bounds a set, which is the state at its least levels, and all sets that add later links to it.
func (p *partition) tabulate(c, set int) bool {
	s, bound := p.tree.state, 0.0
	for _, j := range s.on(c) {
		o := s.option(j, c)
		bound += s.Bonus + o.Value[max(o.Low, s.highest(j, c))]
	}
	p.bound[c][set] = bound
	t := p.tree
	for j := bits.Len(uint(set)); j < len(s.links); j++ {
		if o := s.option(j, c); o.usable() {
			saved := len(t.slacks)
			t.slacks = append(t.slacks, s.slack...)
			s.set(j, Choice{c, o.Low})
			if s.feasible() && !p.tabulate(c, set|1<<j) {
				return false
			}
			s.record(j, off)
			copy(s.slack, t.slacks[saved:])
			t.slacks = t.slacks[:saved]
		}
	}
	return p.proceed(s.flush() + setWork)
}

// combine fills rest[c] from rest[c+1].
func (p *partition) combine(c int) bool {
	rest, later := slices.Clone(p.bound[c]), p.rest[c+1]
	p.rest[c] = rest
	for set := range rest {
		best, work := ordered(rest[set]), setWork
		if later == nil {
			for left := set; left > 0; left &= left - 1 {
				best = max(best, ordered(rest[set&^(left&-left)]))
			}
		} else {
			best = max(best, ordered(later[set]))
			for part, bound := set, p.bound[c]; part > 0; part = (part - 1) & set {
				best = max(best, ordered(bound[part]+later[set^part]))
			}
			work += 1 << bits.OnesCount(uint(set)) / subsetsByWork
		}
		if rest[set] = best.float(); !p.proceed(work) {
			return false
		}
	}
	return true
}

// deal tries every promising way to share the free links among channels c and
// later. sum is the bound of the earlier channels' parts.
func (p *partition) deal(c, free int, sum float64) bool {
	if c == len(p.parts) {
		return p.refine()
	}
	for part := free; ; part = (part - 1) & free {
		bound := sum + p.bound[c][part]
		if later := p.rest[c+1]; later != nil {
			bound += later[free^part]
		}
		if bound > p.best.worth+p.tree.epsilon {
			p.parts[c] = part
			if !p.deal(c+1, free^part, sum+p.bound[c][part]) {
				return false
			}
			sum = p.sum(c)
		}
		if part == 0 {
			return p.proceed(loopWork + 1<<bits.OnesCount(uint(free)))
		}
	}
}

func (p *partition) sum(channels int) (sum float64) {
	for c, part := range p.parts[:channels] {
		sum += p.bound[c][part]
	}
	return sum
}

// refine tightens the parts' bounds, cheaply first, until they no longer beat the incumbent.
func (p *partition) refine() bool {
	t := p.tree
	lead := func() float64 { return p.sum(len(p.parts)) - p.best.worth - t.epsilon }
	for c, part := range p.parts {
		if p.known[c][part] == tabulated && lead() > 0 {
			p.plant(c)
			p.bound[c][part], p.known[c][part] = min(p.bound[c][part], t.estimate()), estimated
		}
	}
	for lead() > 0 {
		// Small parts are quick, and leave the large ones a higher floor.
		next := nobody
		for c, part := range p.parts {
			if p.known[c][part] != exact && (next == nobody || bits.OnesCount(uint(part)) < bits.OnesCount(uint(p.parts[next]))) {
				next = c
			}
		}
		if next == nobody {
			return p.adopt()
		}
		if !p.levels(next, p.bound[next][p.parts[next]]-lead()) {
			return false
		}
	}
	return p.proceed(t.flush())
}

func (p *partition) plant(c int) {
	for j := range p.tree.plan {
		if p.tree.plan[j] = off; p.parts[c]>>j&1 == 1 {
			p.tree.plan[j].Channel = c
		}
	}
	p.tree.plant(p.tree.plan)
}

// levels finds the best levels for channel c's part, if they are worth more than floor.
func (p *partition) levels(c int, floor float64) bool {
	t, part := p.tree, p.parts[c]
	p.plant(c)
	t.floor, t.proceed = floor-2*t.epsilon, p.proceed
	t.found = func(choices []Choice) {
		p.known[c][part] = exact
		for _, j := range t.on(c) {
			p.plan[j] = choices[j]
		}
	}
	finished := t.search(nil)
	p.bound[c][part] = t.floor
	return finished
}

// adopt offers the parts to the incumbent. That is rare enough to find their levels again rather than store them all.
func (p *partition) adopt() bool {
	p.plan = slices.Repeat([]Choice{off}, len(p.plan))
	for c, part := range p.parts {
		if !p.levels(c, p.bound[c][part]-p.tree.epsilon) {
			return false
		}
	}
	p.best.offer(p.plan)
	t := p.tree
	if t.worstLeak() == 0 {
		return true
	}
	// The parts hinder each other, so the best levels for them all together may be others.
	t.plant(p.plan)
	t.floor, t.found, t.proceed = p.best.worth, p.best.offer, p.proceed
	return t.search(nil)
}
