package analysis

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/signals"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/sensing/internal/synth"
	"github.com/coexistd/coexistd/units"
)

func classifying(t *testing.T, rate units.Hertz, stretchSamples int) *Analyzer {
	t.Helper()
	a, err := NewClassifying(rate)
	if err != nil {
		t.Fatal(err)
	}
	a.stretchCells = stretchSamples / cellSize
	return a
}

func expectKinds(t *testing.T, r Result, want ...sensing.Kind) {
	t.Helper()
	if !slices.EqualFunc(r.Bursts, want, func(b Burst, k sensing.Kind) bool { return b.Kind == k }) {
		t.Errorf("got %v, want %v", r.Bursts, want)
	}
}

func TestBurstsGetTheirKinds(t *testing.T) {
	for i, rate := range []units.Hertz{2e6, 4e6, 10e6, 20e6, 56e6} {
		format := []iq.Format{iq.CU8, iq.CF32, iq.CS8, iq.CS16}[i%4]
		t.Run(fmt.Sprint(rate, "/", format), func(t *testing.T) {
			s := synth.Noise(synth.Seeded(1), rate.Samples(5*time.Millisecond), -38).AddTone(0, -30)
			for n, standard := range []signals.Standard{signals.DSSS, signals.LE1M, signals.IEEE802154, signals.DSSS} {
				burst := signals.Burst{Standard: standard, Length: 600 * time.Microsecond, Seed: uint64(n)}.Samples(rate, rate/20)
				signals.Mix(s, burst, rate.Samples(time.Duration(n+1)*time.Millisecond), -12)
			}
			r := run(t, classifying(t, rate, 1<<24), s.As(format))
			expectKinds(t, r, sensing.WiFi, sensing.Bluetooth, sensing.IEEE802154, sensing.WiFi)
			if totals := r.ByKind(); len(totals) != 3 || totals[0].Kind != sensing.WiFi || totals[0].Bursts != 2 || totals[0].DutyCycle < 0.23 || totals[0].DutyCycle > 0.25 {
				t.Errorf("the totals are %+v", totals)
			}
		})
	}
}

// Only its address, at the start, tells an advertisement from other GFSK.
func TestABurstAcrossASeamIsReadWhole(t *testing.T) {
	const rate, stretch = 4 * units.MHz, 24 * runSize
	packet := signals.Burst{Standard: signals.LE1M, Length: 300 * time.Microsecond}.Samples(rate, 0.5e6)
	s := synth.Noise(synth.Seeded(2), 6*stretch, -50)
	for n, before := range []int{0, 40, 300, len(packet) - 30, len(packet)} {
		signals.Mix(s, packet, (n+1)*stretch-before, -20)
	}
	a := classifying(t, rate, stretch)
	expectKinds(t, run(t, a, s.As(iq.CS16)), slices.Repeat([]sensing.Kind{sensing.Bluetooth}, 5)...)
	if kept := int64(len(a.namer.tape.runs)+len(a.namer.tape.spare)) * runSize; kept > stretch+a.namer.reach+3*runSize {
		t.Errorf("%d of %d samples were kept", kept, len(s))
	}
}

func TestASignalThatFillsTheOpeningIsNamed(t *testing.T) {
	const stretch = 8 * runSize
	for _, until := range []int{2 * stretch, 4 * stretch} {
		s := synth.Noise(synth.Seeded(3), 4*stretch, -50)
		s[:until].AddTone(0.2, -20)
		expectKinds(t, run(t, classifying(t, units.MHz, stretch), s.As(iq.CF32)), sensing.Other)
	}
}

func TestWiFiOverASteadyCarrierIsWiFi(t *testing.T) {
	for _, rate := range []units.Hertz{4e6, 20e6} {
		for _, standard := range []signals.Standard{signals.OFDM, signals.HT, signals.DSSS, signals.CCK} {
			s := synth.Noise(synth.Seeded(4), rate.Samples(3*time.Millisecond), -50).AddTone(0.2, -30)
			frame := signals.Burst{Standard: standard, Length: 400 * time.Microsecond}.Samples(rate, 0)
			signals.Mix(s, frame, len(s)/2, -18)
			r := run(t, classifying(t, rate, 1<<24), s.As(iq.CF32))
			for _, b := range r.Bursts {
				if b.Kind != sensing.WiFi && (b.Kind != sensing.Unknown || rate == 20e6) {
					t.Errorf("%v at %v: got %v", standard, rate, r.Bursts)
				}
			}
			if len(r.Bursts) == 0 {
				t.Errorf("%v at %v: no burst", standard, rate)
			}
		}
	}
}

func TestTheTapeGivesBackWhatItKeeps(t *testing.T) {
	s := synth.Noise(synth.Seeded(5), 3*runSize, -100)
	s[7], s[8] = complex(1e-4, -1e-4), complex(-1e-4, 1e-4)
	var tape tape
	for start := 0; start < len(s); start += runSize {
		tape.add(int64(start), s[start:start+runSize], 1e-4)
	}
	got := tape.read(nil, 5, int64(len(s))+9)
	if !slices.EqualFunc(got, s[5:], func(a, b complex64) bool { return norm(complex128(a-b)) < 1e-17 }) {
		t.Errorf("%d samples differ from those that were kept", len(got))
	}
	tape.erase(1, 2*runSize+1)
	if before, inside := len(tape.read(nil, 6, 3*runSize)), len(tape.read(nil, runSize, 3*runSize)); before != runSize-6 || inside != 0 {
		t.Errorf("read %d samples up to the gap, and %d from within it", before, inside)
	}
}
