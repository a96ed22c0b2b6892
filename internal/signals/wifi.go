package signals

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/coexistd/coexistd/units"
)

// OFDM is made at twice its own rate. These lengths are in samples.
const (
	ofdmRate   = 40 * units.MHz
	ofdmPeriod = 128 // 3.2 µs, so that subcarriers are 312.5 kHz apart
	longGuard  = 32  // 0.8 µs
	shortGuard = 16
	// crossfade is the 100 ns in which one symbol gives way to the next.
	crossfade = 4
)

// The signs of the training fields' subcarriers: every fourth from -24, and all from -26.
const (
	shortTraining = "+-+--+0--++++"
	longTraining  = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"
)

// An ofdmFrame grows field by field.
type ofdmFrame struct {
	random  *rand.Rand
	samples []complex128
}

// field appends a guard interval and then length samples of the given subcarriers.
func (f *ofdmFrame) field(guard, length int, subcarrier func(k int) complex128) {
	period, power := make([]complex128, ofdmPeriod), 0.0
	for k := -28; k <= 28; k++ {
		x := subcarrier(k)
		period[k&(ofdmPeriod-1)] = x
		power += real(x)*real(x) + imag(x)*imag(x)
	}
	fourier.SequenceRadix2(period)
	start, n := max(0, len(f.samples)-crossfade), guard+length+crossfade
	f.samples = append(f.samples, make([]complex128, start+n-len(f.samples))...)
	for i := range n {
		gain := 1 / math.Sqrt(power)
		if edge := min(i, n-1-i); edge < crossfade {
			gain *= rise((float64(edge) + 0.5) / crossfade)
		}
		f.samples[start+i] += complex(gain, 0) * period[(i-guard)&(ofdmPeriod-1)]
	}
}

func training(signs string, spacing int) func(k int) complex128 {
	return func(k int) complex128 {
		i := k/spacing + len(signs)/2
		if k%spacing != 0 || i < 0 || i >= len(signs) {
			return 0
		}
		return map[byte]complex128{'+': 1, '-': -1}[signs[i]]
	}
}

// symbol appends one with four pilots, and data on a square grid of the given side. A side of 1 is BPSK.
func (f *ofdmFrame) symbol(guard, outermost, side int) {
	polarity := complex(float64(2*f.random.IntN(2)-1), 0)
	level := func(n int) float64 { return float64(2*f.random.IntN(n) - n + 1) }
	f.field(guard, ofdmPeriod, func(k int) complex128 {
		switch {
		case k == 0 || max(k, -k) > outermost:
			return 0
		case k == -21 || k == -7 || k == 7:
			return polarity
		case k == 21:
			return -polarity
		case side == 1:
			return complex(level(2), 0)
		}
		return complex(level(side), level(side)) / complex(math.Sqrt(float64(2*(side*side-1))/3), 0)
	})
}

// newOFDMFrame returns the 20 µs that every frame starts with.
func newOFDMFrame(random *rand.Rand) *ofdmFrame {
	f := &ofdmFrame{random: random}
	f.field(2*longGuard, 2*ofdmPeriod, training(shortTraining, 4))
	f.field(2*longGuard, 2*ofdmPeriod, training(longTraining, 1))
	f.symbol(longGuard, 26, 1)
	return f
}

// fill appends data symbols up to the frame's length.
func (f *ofdmFrame) fill(microseconds, guard, outermost int) waveform {
	side := 1 << f.random.IntN(4)
	for len(f.samples)+guard+ofdmPeriod <= microseconds*int(ofdmRate/units.MHz)+crossfade {
		f.symbol(guard, outermost, side)
	}
	return waveform{samples: f.samples, rate: ofdmRate}
}

func legacyOFDM(random *rand.Rand, microseconds int) waveform {
	return newOFDMFrame(random).fill(microseconds, longGuard, 26)
}

// highThroughput is the mixed format, with one spatial stream.
func highThroughput(random *rand.Rand, microseconds int) waveform {
	f := newOFDMFrame(random)
	f.symbol(longGuard, 26, 1)
	f.symbol(longGuard, 26, 1)
	f.field(longGuard, ofdmPeriod, training(shortTraining, 4))
	f.field(longGuard, ofdmPeriod, training("++"+longTraining+"--", 1))
	return f.fill(microseconds, shortGuard, 28)
}

const (
	chipsPerMicrosecond = 11
	samplesPerChip      = 4
)

var barker = [chipsPerMicrosecond]complex128{1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1}

// A chipFrame is an 802.11b frame. Its scrambler makes every field look random.
type chipFrame struct {
	random *rand.Rand
	chips  []complex128
}

func (f *chipFrame) phase(choices int) complex128 {
	return [...]complex128{1, -1, 1i, -1i}[f.random.IntN(choices)]
}

// spread appends symbols of 1 µs, each with one of 2 or 4 phases.
func (f *chipFrame) spread(symbols, phases int) {
	for range symbols {
		phase := f.phase(phases)
		for _, chip := range barker {
			f.chips = append(f.chips, phase*chip)
		}
	}
}

func (f *chipFrame) waveform() waveform {
	x := make([]complex128, samplesPerChip*len(f.chips))
	for i := range x {
		x[i] = f.chips[i/samplesPerChip]
	}
	// The standard wants the side lobes 30 dB down from 11 MHz on: a fifth-order Butterworth filter.
	mask := func(f units.Hertz) float64 {
		x := float64(f*f) / (9e6 * 9e6)
		return 1 / math.Sqrt(1+x*x*x*x*x)
	}
	const perMicrosecond = samplesPerChip * chipsPerMicrosecond
	return waveform{ramp(x, perMicrosecond), perMicrosecond * units.MHz, mask}
}

func dsss(random *rand.Rand, microseconds int) waveform {
	f := chipFrame{random: random}
	f.spread(microseconds, 2)
	return f.waveform()
}

func cck(random *rand.Rand, microseconds int) waveform {
	f := chipFrame{random: random}
	f.spread(72, 2)
	f.spread(24, 4)
	for len(f.chips)+8 <= microseconds*chipsPerMicrosecond {
		a, b, c, d := f.phase(4), f.phase(4), f.phase(4), f.phase(4)
		f.chips = append(f.chips, a*b*c*d, a*c*d, a*b*d, -a*d, a*b*c, a*c, -a*b, a)
	}
	return f.waveform()
}
