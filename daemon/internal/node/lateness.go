package node

import "time"

const (
	// latePatience is how many looks in a row must overrun before a node asks for more time.
	latePatience = 8
	// reviewLooks is how often it considers giving half of that time back.
	reviewLooks = 256
	// mostLateness bounds the time that it asks for.
	mostLateness = 60 * time.Millisecond

	// A channel is far if tuning to it takes this much longer than the driver says.
	// Such times are asked for in steps of as much, so that they stand still.
	farTuning = 20 * time.Millisecond
)

// lateness tells a radio that is slower than its driver says from a hiccup of
// the host: only the least of several overruns in a row counts.
type lateness struct {
	// stated is the time that the driver's figures allow.
	stated time.Duration
	// The present run of overruns.
	inARow int
	least  time.Duration
	// Of the steps since the last review, those that needed most of the extra time.
	steps, slow int
}

// observe notes by how much a step overran the time allotted to it, and adjusts
// the need for that step. It returns true if the need has grown.
func (l *lateness) observe(overrun, allotted time.Duration, need *time.Duration) bool {
	l.review(allotted+overrun, need)
	if overrun <= 0 {
		l.inARow = 0
		return false
	}
	if l.inARow == 0 || overrun < l.least {
		l.least = overrun
	}
	if l.inARow = (l.inARow + 1) % latePatience; l.inARow != 0 {
		return false
	}
	before := *need
	*need = max(before, min(allotted+l.least+lookSlack, mostLateness))
	return *need > before
}

func (l *lateness) review(took time.Duration, need *time.Duration) {
	less := l.stated + ((*need - l.stated) / 2).Truncate(lookSlack)
	if l.steps++; took > less {
		l.slow++
	}
	if l.steps == reviewLooks {
		if l.slow <= reviewLooks/50 {
			*need = less
		}
		l.steps, l.slow = 0, 0
	}
}

// A tuningCost is how long the radio takes to tune to one channel: the lesser of
// the last two times, since either may have been a hiccup of the host.
type tuningCost struct {
	cost, last time.Duration
	known      bool
}

func (t *tuningCost) observe(took time.Duration) {
	if t.cost = took; t.known {
		t.cost = min(took, t.last)
	}
	t.last, t.known = took, true
}
