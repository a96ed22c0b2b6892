package modulation

import (
	"math"

	"github.com/coexistd/coexistd/units"
)

// Everything here rests on the lag product x(t+τ)·x*(t). Its mean is zero for
// noise, and repeats with the symbols where a modulation repeats part of itself after τ.

// lagProducts returns the products at a lag in seconds, scaled to a mean size of about 1.
func (s Signal) lagProducts(lag float64) []complex64 {
	whole, fraction := math.Modf(lag*s.rate + 1e-6)
	n := len(s.samples) - int(whole) - 1
	if n < 1 {
		return nil
	}
	out, later := s.meter.products[:n], s.samples[int(whole):][:n+1]
	var power float32
	probes := n/64 + 1
	for i := 0; i < n; i += probes {
		power += norm(s.samples[i])
	}
	scale := float32(n/probes+1) / (power + 1e-30)
	near, far := scale*float32(1-fraction), scale*float32(fraction)
	for i, x := range s.samples[:n] {
		a, b := later[i], later[i+1]
		out[i] = against(complex(near*real(a)+far*real(b), near*imag(a)+far*imag(b)), x)
	}
	return out
}

// A tally adds up lag products.
type tally struct {
	sum                   complex64
	sizes, squares, count float32
}

func (t *tally) merge(other tally) {
	t.sum, t.sizes, t.squares, t.count = t.sum+other.sum, t.sizes+other.sizes, t.squares+other.squares, t.count+other.count
}

const maxBins = 64

// fold sorts products into bins by their place in a period of some samples, and returns the tally of all.
func fold(bins []tally, products []complex64, period float64) (all tally) {
	// The place is a fraction of 2³², and starts off the bins' edges.
	place, step := uint32(1<<20), uint32(uint64(math.Round((1<<32)/period)))
	for _, p := range products {
		bin, square := &bins[uint64(place)*uint64(len(bins))>>32], norm(p)
		bin.merge(tally{p, float32(math.Sqrt(float64(square))), square, 1})
		place += step
	}
	for _, bin := range bins {
		all.merge(bin)
	}
	return all
}

// agreement returns how well the phases of some products agree, from 0 to 1, when
// their sum counts as the given length, and the evidence that this is not chance.
func (s Signal) agreement(t tally, length float64) (r, evidence float64) {
	if !(length > 0 && t.squares > 0) {
		return 0, 0
	}
	r = min(0.999, length/float64(t.sizes))
	n := s.independent(float64(t.sizes) * float64(t.sizes) / float64(t.squares))
	return r, max(0, n-1) * (r*r - math.Log1p(-r*r)) / 2
}

// A Numerology is the timing of an OFDM symbol, in seconds: its last Guard is also sent before it.
type Numerology struct{ Useful, Guard float64 }

// A Prefix is what a signal shows of a cyclic prefix.
type Prefix struct {
	Evidence float64
	// Likeness is that of the prefix and the symbol's end, from 0 to 1.
	Likeness float64
}

// Prefix looks for the part of each symbol in which the signal repeats itself. A
// carrier repeats itself everywhere, so what the rest of the symbol shows is taken off.
func (s Signal) Prefix(n Numerology) Prefix {
	const window = 3 // bins in a guard interval
	period := n.Useful + n.Guard
	var room [maxBins]tally
	bins := room[:min(maxBins, int(math.Round(window*period/n.Guard)))]
	all := fold(bins, s.lagProducts(n.Useful), period*s.rate)
	var best tally
	var longest, score float64
	for first := range bins {
		var t tally
		for i := range window {
			t.merge(bins[(first+i)%len(bins)])
		}
		length := size(t.sum)
		if rest := all.count - t.count; rest >= t.count && rest > 0 {
			length = min(length, size(t.sum-(all.sum-t.sum)*complex(t.count/rest, 0)))
		}
		if z := length * length / float64(t.squares); z > score {
			best, longest, score = t, length, z
		}
	}
	// A prefix is worth one independent sample, however short, if the signal changes between symbols.
	s.width = min(math.Hypot(s.width, 1/n.Guard), s.width*period/n.Guard)
	r, evidence := s.agreement(best, longest)
	return Prefix{evidence - math.Log(float64(len(bins))), r}
}

// Echo returns the evidence that the signal is more like itself after a lag than
// after a shorter one, the control. Both are in seconds.
func (s Signal) Echo(lag, control float64) float64 {
	var one [2]tally
	t := fold(one[:1], s.lagProducts(lag), 1)
	if _, evidence := s.agreement(t, size(t.sum)); evidence < 2 {
		return 0
	}
	c := fold(one[1:], s.lagProducts(control), 1)
	// Chance gives the control some length too, which is not held against the lag.
	chance := math.Sqrt(float64(c.squares) / s.independent(1))
	_, evidence := s.agreement(t, size(t.sum)-1.2*max(0, size(c.sum)-1.5*chance))
	return evidence
}

// Lines looks for a symbol clock in the products at a lag in seconds, by
// its first odd harmonics. It returns the evidence, and the products' share that is in the lines.
func (s Signal) Lines(lag float64, clock units.Hertz, harmonics int) (evidence, share float64) {
	var bins [len(roots)]tally
	all := fold(bins[:], s.lagProducts(lag), s.rate/float64(clock))
	if all.count < 2 {
		return 0, 0
	}
	mean := all.sum * complex(1/all.count, 0)
	variance := float64(all.squares - norm(mean)*all.count)
	lines := 0.0
	for h := 1; h < 2*harmonics; h += 2 {
		var above, below complex64
		for i, bin := range bins {
			x, root := bin.sum-mean*complex(bin.count, 0), roots[i*h%len(roots)]
			above, below = above+against(x, root), below+times(x, root)
		}
		share, lines = share+float64(norm(above)), lines+1
		// Without a lag the products are real, and at half the rate both lines are one.
		if lag > 0 && math.Abs(2*float64(h)*float64(clock)/s.rate-1) > 0.01 {
			share, lines = share+float64(norm(below)), lines+1
		}
	}
	if !(variance > 0) {
		return 0, 0
	}
	share /= variance * float64(all.count)
	sum := share * s.independent(float64(all.count))
	// The tail of a gamma distribution, by Chernoff's bound.
	return max(0, sum-lines-lines*math.Log(max(1, sum/lines))), share
}

var roots = func() (roots [32]complex64) {
	for i := range roots {
		roots[i] = complex64(turn(float64(i) / float64(len(roots))))
	}
	return roots
}()
