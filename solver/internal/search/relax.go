package search

import "math"

const (
	mostSweeps = 4 // over all prices, at one node
	// Sweeps stop when, at the pace of the last, more than so many would be needed.
	hopelessSweeps = 5
	// Prices that differ by less than this share are the same.
	priceRounding = 1e-6
)

// A relaxation bounds a node of the tree by pricing interference instead of
// forbidding it. For any prices λ ≥ 0 on the receivers,
//
//	Σ_r λ_r·headroom_r + Σ_j max over levels (value − watts·Σ_r λ_r·gain_rj)
//
// is at least the value of every plan under the node. Good prices are found one
// receiver at a time, starting from those of the node before.
type relaxation struct {
	prices  []float64 // λ by receiver
	bidders []bidder
	rows    []row
	gains   []float64 // backs the rows
}

// A bidder is a link on a known channel, with the levels that are left to it.
// If it may yet be muted, silence is level low-1.
type bidder struct {
	link, channel int
	low, high     int
	optional      bool
	bonus         float64
	watts, value  []float64

	price    float64 // per watt
	level    int     // its best at that price
	extra    float64 // the watts at that level that no slack counts yet
	down, up float64 // the prices at which it would change level
}

// A row is a receiver that the bidders together could overload.
type row struct {
	receiver int
	gains    []float64 // by bidder
}

func (b *bidder) bottom() int {
	if b.optional {
		return b.low - 1
	}
	return b.low
}

// at returns the watts and the value that a level adds to the node's own plan.
func (b *bidder) at(level int) (watts, value float64) {
	switch {
	case !b.optional:
		return b.watts[level] - b.watts[b.low], b.value[level] - b.value[b.low]
	case level < b.low:
		return 0, 0
	}
	return b.watts[level], b.value[level] + b.bonus
}

func (b *bidder) profit(level int) float64 {
	watts, value := b.at(level)
	return value - b.price*watts
}

// slope is the value per watt of the step up to a level. Rate is concave in power, so slopes fall.
func (b *bidder) slope(level int) float64 {
	switch {
	case level > b.high:
		return math.Inf(-1)
	case level > b.low:
		return (b.value[level] - b.value[level-1]) / (b.watts[level] - b.watts[level-1])
	case level == b.low && b.optional:
		return (b.value[level] + b.bonus) / b.watts[level]
	}
	return math.Inf(1)
}

func (b *bidder) bid(level int) {
	b.level, b.down, b.up = level, b.slope(level), b.slope(level+1)
	b.extra, _ = b.at(level)
}

// respond finds the best level at the bidder's price.
func (b *bidder) respond() {
	low, high := b.bottom(), b.high
	if b.price == 0 {
		low = high
	}
	for low < high {
		if middle := (low + high + 1) >> 1; b.slope(middle) >= b.price {
			low = middle
		} else {
			high = middle - 1
		}
	}
	b.bid(low)
}

// undecided reports whether the price is one at which two levels are equally good.
func (b *bidder) undecided() bool { return min(b.down-b.price, b.price-b.up) < priceRounding*b.price }

// solve returns a bound on what the bidders can add to s. It stops when the
// bound falls to enough, or falls too slowly to get there.
func (x *relaxation) solve(s *state, enough float64) float64 {
	x.gather(s)
	bound := x.bound(s)
	for sweep := 0; sweep < mostSweeps && bound > enough; sweep++ {
		for _, r := range x.rows {
			s.work += x.reprice(r, s.slack[r.receiver])
		}
		before := bound
		if bound = x.bound(s); sweep > 0 && before-bound < (bound-enough)/hopelessSweeps {
			break
		}
	}
	return bound
}

func (x *relaxation) gather(s *state) {
	x.rows, x.gains = x.rows[:0], x.gains[:0]
	for k := range x.bidders {
		b := &x.bidders[k]
		b.extra, _ = b.at(b.high)
	}
	for c, receivers := range s.tuned {
		for _, r := range receivers {
			start, gains, most := len(x.gains), s.gains[r], 0.0
			for k := range x.bidders {
				b := &x.bidders[k]
				gain := gains[b.link] * s.leak[b.channel][c]
				x.gains = append(x.gains, gain)
				most += gain * b.extra
			}
			if most <= max(0, s.slack[r]) {
				x.gains, x.prices[r] = x.gains[:start], 0
				continue
			}
			x.rows = append(x.rows, row{r, x.gains[start:]})
			for k, gain := range x.gains[start:] {
				x.bidders[k].price += x.prices[r] * gain
			}
		}
		s.work += 2 * len(receivers) * len(x.bidders)
	}
	for k := range x.bidders {
		x.bidders[k].respond()
	}
	s.work += bidWork * len(x.bidders)
}

func (x *relaxation) bound(s *state) (sum float64) {
	for _, r := range x.rows {
		sum += x.prices[r.receiver] * max(0, s.slack[r.receiver])
	}
	for k := range x.bidders {
		sum += x.bidders[k].profit(x.bidders[k].level)
	}
	s.work += profitWork * len(x.bidders)
	return sum
}

func (x *relaxation) demand(r row) (watts float64) {
	for k, gain := range r.gains {
		watts += gain * x.bidders[k].extra
	}
	return watts
}

// reprice moves one receiver's price to where demand meets its slack, which
// minimises the bound along that price. It returns the work done.
func (x *relaxation) reprice(r row, slack float64) (work int) {
	price, excess := x.prices[r.receiver], x.demand(r)-slack
	work = len(r.gains)
	if excess <= 0 && price == 0 {
		return work
	}
	// The price goes from one bidder's change of level to the next, up or down.
	sign, moved := math.Copysign(1, excess), 0.0
	for excess*sign > 0 {
		next, distance := nobody, math.Inf(1)
		if sign < 0 {
			distance = price
		}
		for k, gain := range r.gains {
			b := &x.bidders[k]
			gap := b.down - b.price
			if sign < 0 {
				gap = b.price - b.up
			}
			if gap < distance*gain {
				next, distance = k, gap/gain
			}
		}
		work += loopWork + 2*len(r.gains)
		if next == nobody {
			if sign < 0 {
				moved = price
			}
			break
		}
		b := &x.bidders[next]
		before, level := b.extra, b.level
		b.bid(level - int(sign))
		moved = max(moved, distance)
		// Stop on the side where the receiver is not overloaded.
		if excess += r.gains[next] * (b.extra - before); sign < 0 && excess > 0 {
			b.bid(level)
		}
	}
	moved = max(sign*moved, -price)
	x.prices[r.receiver] += moved
	for k, gain := range r.gains {
		x.bidders[k].price += moved * gain
	}
	return work + len(r.gains)
}
