package search

import (
	"math"
	"slices"
)

// How many links a move may be behind and still go on. Beyond these it all but never recovers.
const (
	whileForcing    = 3
	beforeAdmitting = 2
	beforeFilling   = 1.5
)

const (
	longestChain = 2   // evicted links that may evict others in turn, in one move
	mostInvited  = 100 // among more links, few are near enough to take the place of an evicted one
)

// The odds of each kind of move for a link on air. The rest are changes of channel.
const (
	muteOdds  = 0.01
	nudgeOdds = 0.39
)

// One in so many evicted links that fit nowhere stays muted, and one in so many
// of the others tries a channel at random rather than the vacated one.
const (
	staysMuted     = 2
	triesElsewhere = 3
)

// The sizes of steps in power.
const (
	meanNudge     = 1.5 // the share of its power that a nudge adds
	meanOvershoot = 0.5 // the natural logarithm of how much louder than it fits a link is placed
	firstRise     = 2.0 // the factor by which links rise in their first turn
	riseGrowth    = 4   // and by which that factor grows each turn
)

// move tries a change of the next link. It returns false if it gave up, which
// may leave the state infeasible.
func (a *annealer) move() bool {
	a.turn = (a.turn + 1) % len(a.links)
	j := a.turn
	if len(a.usable[j]) == 0 {
		return false
	}
	from, dice := a.choices[j], a.rng.Float64()
	switch {
	case from != off && dice < muteOdds:
		a.change(j, off)
	case from != off && (dice < muteOdds+nudgeOdds || len(a.usable[j]) == 1):
		a.nudge(j)
	default:
		a.place(j, a.otherChannel(j, from.Channel))
	}
	evictions := a.rehouse(from.Channel)
	if a.behind(beforeAdmitting) {
		return false
	}
	if evictions > 0 && len(a.links) <= mostInvited {
		first := a.rng.IntN(len(a.links))
		for k := range a.links {
			if i := (first + k) % len(a.links); a.choices[i] == off && i != j {
				a.admit(i)
			}
		}
	}
	if a.behind(beforeFilling) {
		return false
	}
	a.fill(j)
	return true
}

// rehouse finds other channels for the links that the move has evicted, and
// counts them. The channel that was just vacated is the likeliest.
func (a *annealer) rehouse(vacated int) (evictions int) {
	for k, chain := 1, 0; k < len(a.journal) && !a.behind(whileForcing); k++ {
		j, was := a.journal[k].link, a.journal[k].from.Channel
		if a.choices[j] != off {
			continue
		}
		evictions++
		if len(a.usable[j]) < 2 || a.admit(j) || chain == longestChain || a.rng.IntN(staysMuted) == 0 {
			continue
		}
		c := vacated
		if c == Muted || c == was || !a.option(j, c).usable() || a.rng.IntN(triesElsewhere) == 0 {
			c = a.otherChannel(j, was)
		}
		a.place(j, c)
		chain++
	}
	return evictions
}

// admit puts the muted link j where it fits best, if it fits at all.
func (a *annealer) admit(j int) bool {
	if len(a.usable[j]) == 0 {
		return false
	}
	best, _, fits := a.bestFit(j)
	if fits > 0 {
		a.change(j, best)
	}
	return fits > 0
}

func (a *annealer) otherChannel(j, not int) int {
	for {
		if c := a.usable[j][a.rng.IntN(len(a.usable[j]))]; c != not {
			return c
		}
	}
}

// nudge turns link j up or down by a few dB.
func (a *annealer) nudge(j int) {
	to := a.choices[j]
	o, watts := a.option(j, to.Channel), a.links[j].Watts
	factor := 1 + meanNudge*a.rng.ExpFloat64()
	if to.Level < o.top() && (to.Level == o.Low || a.rng.IntN(2) == 0) {
		to.Level = max(to.Level+1, levelAt(watts, to.Level, o.top(), a.power[j]*factor))
	} else {
		to.Level = max(o.Low, levelAt(watts, o.Low, to.Level-1, a.power[j]/factor))
	}
	a.force(j, to)
}

// place puts link j on channel c, some 2 dB louder than it fits as the others stand.
func (a *annealer) place(j, c int) {
	o, watts := a.option(j, c), a.links[j].Watts
	room, _ := a.room(j, c)
	target := max(room, watts[o.Low]) * math.Exp(meanOvershoot*a.rng.ExpFloat64())
	a.force(j, Choice{c, max(o.Low, levelAt(watts, o.Low, o.top(), target))})
}

// force gives link j a choice, at the others' cost.
func (a *annealer) force(j int, to Choice) {
	a.change(j, to)
	for _, near := range a.into[to.Channel] {
		for overloaded := true; overloaded && !a.behind(whileForcing); {
			overloaded = a.relieve(near.channel, j, a.change)
		}
	}
}

// fill turns links up in turns, by ever larger steps, until none can rise. The
// link that the move was about goes last, or it would take back what it gave.
func (a *annealer) fill(last int) {
	a.rising = a.rising[:0]
	for c := range a.tuned {
		if !slices.ContainsFunc(a.into[c], func(near coupling) bool { return a.eased[near.channel] }) {
			continue
		}
		a.work += blockedWork * len(a.tuned[c])
		for _, j := range a.on(c) {
			if j != last && !a.blocked(j) {
				k := a.rng.IntN(len(a.rising) + 1)
				a.rising = append(a.rising, j)
				a.rising[k], a.rising[len(a.rising)-1] = j, a.rising[k]
			}
		}
	}
	clear(a.eased)
	for factor := firstRise; len(a.rising) > 0; factor *= riseGrowth {
		a.rising = slices.DeleteFunc(a.rising, func(j int) bool { return !a.raise(j, factor) })
	}
	if last != nobody && a.choices[last] != off {
		a.raise(last, math.Inf(1))
	}
}

// fillAll is fill outside a move.
func (a *annealer) fillAll() {
	for c := range a.eased {
		a.eased[c] = true
	}
	a.fill(nobody)
}

// mend makes the state a feasible plan close to the given one, and uses the room that is left.
func (a *annealer) mend(plan []Choice) {
	a.journal = a.journal[:0]
	a.reset(plan)
	a.relieveAll()
	a.fillAll()
}

// blocked reports that link j, which is on air, surely can't rise.
func (a *annealer) blocked(j int) bool {
	at, r := a.choices[j], a.blocker[j]
	link := &a.links[j]
	if at.Level == link.On[at.Channel].top() {
		return true
	}
	c := a.channelOf(r)
	return c != Muted && (link.Watts[at.Level+1]-a.power[j])*a.leak[at.Channel][c]*a.gains[r][j] > a.slack[r]
}

// raise turns link j up by at most a factor, though by a level if it can, and
// reports whether it may have further to go.
func (a *annealer) raise(j int, factor float64) bool {
	if a.blocked(j) {
		return false
	}
	at, watts := a.choices[j], a.links[j].Watts
	room, tightest := a.room(j, at.Channel)
	ceiling, top := a.power[j]+room, a.option(j, at.Channel).top()
	if a.blocker[j] = tightest; watts[at.Level+1] > ceiling {
		return false
	}
	at.Level++
	for limit := min(ceiling, a.power[j]*factor); at.Level < top && watts[at.Level+1] <= limit; {
		at.Level++
	}
	a.change(j, at)
	return at.Level < top && watts[at.Level+1] <= ceiling
}
