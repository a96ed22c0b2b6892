package search

import (
	"math"
	"math/rand/v2"

	"github.com/coexistd/coexistd/solver/internal/vector"
)

// How a cooling goes, from first to last. Stiffness and temperature are in units
// of a link's value at its least level.
const (
	softest, stiffest = 0.15, 10
	hottest, coldest  = 0.25, 0.03
	quickest, slowest = 1.5, 0.28 // the rise of a price in one sweep, for each headroom of overload
	stiffeningLag     = 1.5       // links find their channels while it is soft, so it stiffens late
	bonusFelt         = 0.5       // the share of the bonus that counts towards that unit
)

const (
	strideRatio  = 1.3 // of powers: links step by about 1 dB, however fine their levels
	mostClimbs   = 3   // strides in one turn
	sweepsPerSum = 16  // adding and removing powers leaves rounding errors, so they are summed afresh
	owedPerPair  = 0.5 // the work of a first sweep that is done even past the deadline
	tile         = 64  // links whose gains are transposed together
)

// A sweeper finds good plans for many links far sooner than the annealer, as it
// lets receivers be overloaded and charges for that instead. It is an augmented
// Lagrangian method: a receiver that hears x times its headroom costs
//
//	stiffness · max(0, x − 1 + price)²
//
// In a sweep, each link in turn takes the channel and level that pay best, with
// some noise. Then prices rise where there is overload, and fall elsewhere. The
// stiffness grows and the noise fades, so the last plan is all but feasible.
//
// Its plans are only proposals, which is why single precision will do.
type sweeper struct {
	*Model
	rng      *rand.PCG
	senders  []sender
	channels []listeners
	unit     float64 // of stiffness and temperature
	bonus    float64
	passWork int // of a pass over a channel's receivers
	work     int // not yet charged to the budget

	stiffness, temperature float64
}

// A sender is a link's transmitter. Receivers are numbered as the senders are,
// with the protected ones after.
type sender struct {
	*Link
	index  int // in the model
	at     Choice
	gains  []float32 // by receiver
	level  []int     // by channel: what paid best there when it last looked
	stride int       // in levels
}

// listeners are all receivers as they are, or would be, on one channel.
type listeners struct {
	heard []float32 // watts
	bias  []float32 // price − 1
	scale []float32 // 1/headroom, or 0 for a link that is not here
	tuned []float32 // a link's scale when it is here
}

// newSweeper returns a sweeper for the links that a has surveyed. Making it counts as a's work.
func newSweeper(a *annealer) *sweeper {
	s := &sweeper{Model: a.Model, rng: rand.NewPCG(a.rng.Uint64(), 0), unit: a.unit + bonusFelt*a.bonus, bonus: a.bonus}
	var receivers []int
	for r := range s.headroom {
		if r >= len(s.links) || len(a.usable[r]) > 0 {
			receivers = append(receivers, r)
		}
	}
	links, width := receivers[:len(receivers)-len(s.guarded)], vector.Padded(len(receivers))
	gains := s.transposed(links, receivers)
	for i, j := range links {
		watts := s.links[j].Watts
		stride := max(1, levelAt(watts, 0, len(watts)-1, watts[0]*strideRatio))
		s.senders = append(s.senders, sender{Link: &s.links[j], index: j, gains: gains[i*width:][:width], level: make([]int, len(s.into)), stride: stride})
	}
	for c := range s.into {
		on := listeners{make([]float32, width), make([]float32, width), make([]float32, width), make([]float32, width)}
		for i, r := range receivers {
			if i < len(links) {
				on.tuned[i] = float32(min(1/s.option(r, c).Headroom, math.MaxFloat32))
			} else if s.guarded[r-len(s.links)] == c && s.headroom[r] > 0 { // no link has a level that reaches the others
				on.scale[i] = float32(1 / s.headroom[r])
			}
		}
		s.channels = append(s.channels, on)
	}
	a.work += transposeWork * len(gains)
	s.passWork = loopWork + width/lanesByWork
	if !vector.Accelerated {
		s.passWork = loopWork + width/plainLanesByWork
	}
	return s
}

// transposed returns a padded row of gains for each link. It reads four
// receivers at a time, and stays within the cache.
func (m *Model) transposed(links, receivers []int) []float32 {
	width := vector.Padded(len(receivers))
	gains := make([]float32, len(links)*width)
	for first := 0; first < len(links); first += tile {
		some, rows := links[first:min(first+tile, len(links))], gains[first*width:]
		for r := 0; r < width; r += 4 {
			from := func(k int) []float64 { return m.gains[receivers[min(r+k, len(receivers)-1)]] }
			a, b, c, d := from(0), from(1), from(2), from(3)
			for i, j := range some {
				*(*[4]float32)(rows[i*width+r:]) = [4]float32{float32(a[j]), float32(b[j]), float32(c[j]), float32(d[j])}
			}
		}
	}
	return gains
}

// sweepWork is about the work of one sweep.
func (s *sweeper) sweepWork() float64 {
	passes := 0
	for _, near := range s.into {
		passes += len(near)
	}
	return float64(max(1, len(s.senders)) * (passes*s.passWork + len(s.into)*offerWork))
}

// cool changes the plan by sweeps over the slice. It starts the given share of
// the way from hot and soft to cold and stiff.
func (s *sweeper) cool(plan []Choice, part slice, start float64) {
	s.adopt(plan)
	// A link that gets no turn stays muted, so the first sweep may run late.
	owed := part.used + int64(owedPerPair*s.pairs())
	for sweep, more := 0, len(s.senders) > 0; more; sweep++ {
		if sweep%sweepsPerSum == 0 {
			s.sum()
		}
		s.reprice(start + (1-start)*part.progress())
		for i := 0; i < len(s.senders) && more; i++ {
			s.set(i, s.choose(i))
			more = part.spend(s.work) || sweep == 0 && i < len(s.senders)-1 && part.used < owed
			s.work = 0
		}
	}
	for i := range s.senders {
		plan[s.senders[i].index] = s.senders[i].at
	}
}

func (s *sweeper) adopt(plan []Choice) {
	s.stiffness = 0 // so that reprice forgets the prices
	for c := range s.channels {
		clear(s.channels[c].scale[:len(s.senders)])
	}
	for i := range s.senders {
		t := &s.senders[i]
		for c := range t.level {
			t.level[c] = t.On[c].Low
		}
		if t.at = plan[t.index]; t.at != off {
			on := &s.channels[t.at.Channel]
			t.level[t.at.Channel], on.scale[i] = t.at.Level, on.tuned[i]
		}
	}
}

func (s *sweeper) sum() {
	for c := range s.channels {
		clear(s.channels[c].heard)
	}
	for i := range s.senders {
		if t := &s.senders[i]; t.at != off {
			s.radiate(t, t.at.Channel, t.Watts[t.at.Level])
		}
	}
}

// reprice sets the stiffness, the temperature and the prices for the next sweep.
func (s *sweeper) reprice(progress float64) {
	before := s.stiffness
	s.stiffness = s.unit * between(softest, stiffest, math.Pow(progress, stiffeningLag))
	s.temperature = s.unit * between(hottest, coldest, progress)
	// What a watt costs at a full receiver is stiffness × price, which is to stay as it is.
	kept, pace := float32(before/s.stiffness), float32(between(quickest, slowest, progress))
	for _, on := range s.channels {
		for r, scale := range on.scale {
			price := float32(0)
			if scale > 0 {
				price = max(0, kept*(on.bias[r]+1)+pace*min(1, on.heard[r]*scale-1))
			}
			on.bias[r] = price - 1
		}
		s.work += loopWork + len(on.scale)
	}
}

// between goes from first to last by equal ratios, as progress goes from 0 to 1.
func between(first, last, progress float64) float64 { return first * math.Pow(last/first, progress) }

// gumbel holds quantiles of the noise under which the best of several offers is
// taken with Boltzmann's odds.
var gumbel = func() (quantiles [1024]float64) {
	for k := range quantiles {
		quantiles[k] = -math.Log(-math.Log((float64(k) + 0.5) / float64(len(quantiles))))
	}
	return quantiles
}()

func (s *sweeper) noise() float64 { return s.temperature * gumbel[s.rng.Uint64()%uint64(len(gumbel))] }

// choose returns what pays sender i best. Its own channel comes first, as that
// usually rules out the others by their own receiver alone.
func (s *sweeper) choose(i int) Choice {
	t := &s.senders[i]
	best, most := off, s.noise()
	for k := range s.channels {
		c := max(0, t.at.Channel) + k
		if c >= len(s.channels) {
			c -= len(s.channels)
		}
		o, on := &t.On[c], &s.channels[c]
		if s.work += offerWork; !o.usable() {
			continue
		}
		excess := float64(max(0, on.heard[i]*on.tuned[i]+on.bias[i]))
		profit := s.bonus + s.noise() - s.stiffness*excess*excess
		if profit+o.Value[min(o.top(), t.level[c]+t.stride)] <= most {
			continue
		}
		if profit += s.climb(t, c); profit > most {
			best, most = Choice{c, t.level[c]}, profit
		}
	}
	return best
}

// climb moves t's level on channel c towards the one that pays best, and
// returns its value there less what it costs the other receivers.
func (s *sweeper) climb(t *sender, c int) (profit float64) {
	o := &t.On[c]
	for range mostClimbs {
		level := t.level[c]
		lower, higher := max(o.Low, level-t.stride), min(o.top(), level+t.stride)
		var atLower, atLevel, atHigher float32
		for _, to := range s.into[c] {
			now := 0.0
			if t.at != off {
				now = t.Watts[t.at.Level] * s.leak[t.at.Channel][to.channel]
			}
			changes := [4]float32{float32(-now), float32(t.Watts[lower]*to.share - now), float32(t.Watts[level]*to.share - now), float32(t.Watts[higher]*to.share - now)}
			var costs [4]float32
			on := &s.channels[to.channel]
			vector.SquaredExcess(&costs, &changes, on.heard, t.gains, on.scale, on.bias)
			atLower, atLevel, atHigher = atLower+costs[1]-costs[0], atLevel+costs[2]-costs[0], atHigher+costs[3]-costs[0]
			s.work += s.passWork
		}
		profit = o.Value[level] - s.stiffness*float64(atLevel)
		if up := o.Value[higher] - s.stiffness*float64(atHigher); up > profit {
			t.level[c], profit = higher, up
		} else if down := o.Value[lower] - s.stiffness*float64(atLower); down > profit {
			t.level[c], profit = lower, down
		} else {
			break
		}
	}
	return profit
}

// set gives sender i a choice.
func (s *sweeper) set(i int, to Choice) {
	t := &s.senders[i]
	from := t.at
	if to == from {
		return
	}
	if t.at = to; to.Channel == from.Channel {
		s.radiate(t, to.Channel, t.Watts[to.Level]-t.Watts[from.Level])
		return
	}
	if from != off {
		on := &s.channels[from.Channel]
		on.scale[i], on.bias[i] = 0, -1
		s.radiate(t, from.Channel, -t.Watts[from.Level])
	}
	if to != off {
		on := &s.channels[to.Channel]
		on.scale[i] = on.tuned[i]
		s.radiate(t, to.Channel, t.Watts[to.Level])
	}
}

func (s *sweeper) radiate(t *sender, c int, watts float64) {
	for _, to := range s.into[c] {
		vector.AddScaled(s.channels[to.channel].heard, t.gains, float32(watts*to.share))
		s.work += s.passWork / 2 // it reads half as much as a pass
	}
}
