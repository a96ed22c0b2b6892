package search

import (
	"math"
	"slices"
)

// The most links for which an exact search
const (
	largestGroup = 64 // is tried at all,
	likelyOnOne  = 32 // is likely to end, on one channel,
	quickOnOne   = 16 // takes milliseconds on one channel,
	quickOnAny   = 12 // and takes milliseconds on any number.
)

// mostOptionsToProve bounds links × channels where a proof is likely enough.
const mostOptionsToProve = 48

// Groups give way to the whole once they would hold this share of it or, where
// its proof is likely, more than so many links.
const (
	nearlyWhole    = 0.75
	largestPrelude = 8
)

// The relative rounding errors of a sum of rates, and of a sum of bonuses.
const (
	rateRounding  = 1e-10
	bonusRounding = 1e-14
)

// provesQuickly reports whether a proof takes only milliseconds.
func (m *Model) provesQuickly() bool {
	return len(m.links) <= quickOnAny || len(m.links) <= quickOnOne && len(m.into) == 1
}

// mayProve reports whether a proof is worth a good part of the budget.
func (m *Model) mayProve() bool {
	return m.provesQuickly() || len(m.links)*len(m.into) <= mostOptionsToProve
}

// provesWhole reports whether the whole is a better use of time than groups of the given size.
func (m *Model) provesWhole(size int) bool {
	n := len(m.links)
	return m.provesQuickly() || n <= largestGroup && float64(size) > nearlyWhole*float64(n) || n <= likelyOnOne && len(m.into) == 1 && size > largestPrelude
}

// A group is some of the links, and a bound on their worth with all others muted.
// Links only ever hinder each other, so the groups' bounds add up to one on the whole.
type group struct {
	links []int
	bound float64
}

// prove returns a bound on the worth of any plan, which is that of the incumbent
// if it gets to the end. It starts with each link by itself, and solves ever
// larger groups exactly, so the bound falls for as long as proceed allows.
func prove(m *Model, best *incumbent, budget *Budget, proceed func(work int) bool) float64 {
	groups := m.singles()
	for bound := total(groups); len(groups) > 1 && bound > best.worth+m.epsilon; bound = total(groups) {
		size := 2 * len(groups[0].links)
		if m.provesWhole(size) {
			return min(bound, optimum(m, best, budget, proceed))
		}
		if size > largestGroup {
			break
		}
		if groups = m.pair(groups, proceed); groups == nil {
			return bound
		}
		for g := range groups {
			links := groups[g].links
			part := m.only(links)
			start := newIncumbent(part)
			start.offer(pick(best.choices, links))
			groups[g].bound = min(groups[g].bound, optimum(part, start, budget, proceed))
			if !proceed(groupWork * len(links)) {
				return total(groups)
			}
		}
	}
	return total(groups)
}

func total(groups []group) (bound float64) {
	for _, g := range groups {
		bound += g.bound
	}
	return bound
}

// optimum returns the worth of the best plan, which it leaves in best, or +Inf if it is stopped.
func optimum(m *Model, best *incumbent, budget *Budget, proceed func(work int) bool) float64 {
	t := newTree(m)
	if m.suitsPartition() {
		// Allocating large tables can't be cut short, and is wasted unless they can be filled.
		if !m.provesQuickly() && budget.left() < float64(m.partitionWork()) {
			return math.Inf(1)
		}
		if p := (partition{tree: t, best: best, proceed: proceed}); !p.search() {
			return math.Inf(1)
		}
		return best.worth
	}
	t.floor, t.found = best.worth, best.offer
	t.proceed = func(work int) bool {
		more := proceed(work)
		t.floor = max(t.floor, best.worth) // annealing may have raised it meanwhile
		return more
	}
	open := make([]int, len(m.links))
	for j := range open {
		open[j] = j
	}
	if !t.search(open) {
		return math.Inf(1)
	}
	return max(t.floor, best.worth)
}

// singles returns each link as a group, and sets the scale of rounding from their worth.
func (m *Model) singles() []group {
	groups := make([]group, len(m.links))
	for j := range m.links {
		rate := math.Inf(-1)
		for _, o := range m.links[j].On {
			if o.usable() {
				rate = max(rate, o.Value[o.top()])
			}
		}
		groups[j] = group{[]int{j}, max(0, rate+m.Bonus)}
		m.epsilon += rateRounding*max(0, rate) + bonusRounding*m.Bonus
	}
	return groups
}

// pair joins each group with the one that it interferes with most. It returns nil if it is stopped.
func (m *Model) pair(groups []group, proceed func(work int) bool) (pairs []group) {
	// A link's loudness is the middle of its range in dB, over what a receiver can take.
	loudness := make([]float64, len(m.links))
	for j, link := range m.links {
		for _, o := range link.On {
			if o.usable() && o.Headroom > 0 {
				loudness[j] = math.Sqrt(link.Watts[o.Low]*link.Watts[o.top()]) / o.Headroom
			}
		}
	}
	left := slices.Clone(groups)
	for len(left) > 1 {
		first, closest, most := left[0], 1, 0.0
		for k := 1; k < len(left); k++ {
			sum := 0.0
			for _, i := range first.links {
				for _, j := range left[k].links {
					x := m.gains[i][j]*loudness[j] + m.gains[j][i]*loudness[i]
					sum += x / (1 + x)
				}
			}
			if sum > most {
				closest, most = k, sum
			}
		}
		if !proceed(2 * len(left) * len(first.links) * len(first.links)) {
			return nil
		}
		pairs = append(pairs, group{slices.Concat(first.links, left[closest].links), first.bound + left[closest].bound})
		left = slices.Delete(left, closest, closest+1)[1:]
	}
	return append(pairs, left...)
}

// only returns the model of some of the links, which must all be loaded.
func (m *Model) only(links []int) *Model {
	part := *m
	part.links, part.lightness = pick(m.links, links), pick(m.lightness, links)
	part.protected = make([][]int, len(m.protected))
	receivers := slices.Clone(links)
	for c := range m.protected {
		for _, r := range m.protected[c] {
			part.protected[c] = append(part.protected[c], len(receivers))
			receivers = append(receivers, r)
		}
	}
	part.headroom, part.gains = pick(m.headroom, receivers), make([][]float64, len(receivers))
	for k, r := range receivers {
		part.gains[k] = pick(m.gains[r], links)
	}
	return &part
}

func pick[T any](list []T, indices []int) []T {
	picked := make([]T, len(indices))
	for k, i := range indices {
		picked[k] = list[i]
	}
	return picked
}
