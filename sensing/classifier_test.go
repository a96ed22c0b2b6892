package sensing

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/signals"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/synth"
	"github.com/coexistd/coexistd/units"
)

const µs = time.Microsecond

// A sample is a standard, its kind, and the lengths that its bursts have.
type sample struct {
	standard          signals.Standard
	kind              Kind
	shortest, longest time.Duration
}

var samples = []sample{
	{signals.OFDM, WiFi, 28 * µs, 400 * µs},
	{signals.HT, WiFi, 44 * µs, 400 * µs},
	{signals.DSSS, WiFi, 304 * µs, 900 * µs},
	{signals.CCK, WiFi, 107 * µs, 900 * µs},
	{signals.Classic, Bluetooth, 68 * µs, 366 * µs},
	{signals.EDR, Bluetooth, 200 * µs, 900 * µs},
	{signals.LE1M, Bluetooth, 128 * µs, 376 * µs},
	{signals.LE2M, Bluetooth, 44 * µs, 400 * µs},
	{signals.IEEE802154, IEEE802154, 352 * µs, 900 * µs},
	{signals.Oven, Microwave, signals.OvenOn(60), signals.OvenOn(50)},
}

func (s sample) draw(random *rand.Rand) signals.Burst {
	return signals.Burst{Standard: s.standard, Length: s.shortest + time.Duration(random.Int64N(int64(s.longest-s.shortest))), Seed: random.Uint64()}
}

func newClassifier(t testing.TB, rate units.Hertz) *Classifier {
	t.Helper()
	c, err := NewClassifier(rate)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func meanSquare(x []complex64) (power float64) {
	for _, s := range x {
		power += float64(real(s)*real(s)+imag(s)*imag(s)) / float64(len(x))
	}
	return power
}

// received returns a burst in 8 bits with a DC offset, at an SNR over the whole view.
func received(random *rand.Rand, x []complex64, snr units.Decibel) Burst {
	noise := units.DBFS(min(-30, -14-snr))
	s, dc := synth.Noise(random, len(x), noise).AddTone(0, -33), synth.Signal{0}.AddTone(0, -33)[0]
	signals.Mix(s, x, 0, noise.Add(snr-units.FromRatio(meanSquare(x))))
	return Burst{Samples: s.As(iq.CS8), Noise: units.FromMeanSquare(noise.MeanSquare() + 1.0/(128*128*6)), DC: dc}
}

type tallyOfKinds [len(kindNames)]int

// confusion classifies some bursts of a standard at each SNR. They lie anywhere in the middle 40% of the view.
func confusion(t testing.TB, s sample, rate units.Hertz, snrs []units.Decibel, bursts int) []tallyOfKinds {
	random, c := synth.Seeded(uint64(s.standard)), newClassifier(t, rate)
	got := make([]tallyOfKinds, len(snrs))
	for range bursts {
		x := s.draw(random).Samples(rate, rate*units.Hertz(0.4*random.Float64()-0.2))
		for i, snr := range snrs {
			got[i][c.Classify(received(random, x, snr))]++
		}
	}
	return got
}

// confusionTable checks and logs the share of bursts that get their kind, and any other that they get.
func confusionTable(t *testing.T, rate units.Hertz, bursts int) {
	snrs := []units.Decibel{-5, 0, 5, 10, 20, 30}
	table := fmt.Sprintf("\n| %v |", rate)
	for _, snr := range snrs {
		table += fmt.Sprintf(" %v |", snr)
	}
	for _, s := range samples {
		table += fmt.Sprintf("\n| %v |", s.standard)
		for i, got := range confusion(t, s, rate, snrs, bursts) {
			cell := []string{fmt.Sprint(math.Round(100 * float64(got[s.kind]) / float64(bursts)))}
			for k, n := range got {
				if n > 0 && Kind(k) != s.kind && Kind(k) != Unknown {
					cell = append(cell, fmt.Sprintf("%.1f %v", 100*float64(n)/float64(bursts), Kind(k)))
					if s.kind == WiFi {
						t.Errorf("%v at %v is taken for %v", s.standard, snrs[i], Kind(k))
					}
				}
			}
			if rate >= 10*units.MHz && snrs[i] >= 10 && got[s.kind] < bursts*95/100 {
				t.Errorf("%v at %v: %v", s.standard, snrs[i], got)
			}
			table += " " + strings.Join(cell, ", ") + " |"
		}
	}
	t.Log(table)
}

func TestConfusion(t *testing.T) { confusionTable(t, 10*units.MHz, 6) }

// Whatever is left of a frame by a narrow view, a cut, echoes and clipping, it gets no other name.
func TestWiFiIsNeverAnotherKind(t *testing.T) {
	random, named, all := synth.Seeded(2), 0, 0
	for _, rate := range []units.Hertz{2 * units.MHz, 4 * units.MHz, 8 * units.MHz, 25 * units.MHz} {
		c := newClassifier(t, rate)
		for i := range wifiTrials {
			burst, offset := samples[i%4].draw(random), units.Hertz(18e6*random.Float64()-9e6)
			x := burst.Samples(rate, offset)
			if delay := rate.Samples(time.Duration(random.IntN(250))); delay > 0 {
				signals.Mix(x, slices.Clone(x), delay, -3)
			}
			from := random.IntN(len(x) / 2)
			for _, snr := range []units.Decibel{0, 10, 30} {
				b := received(random, x[from:][:max(1, random.IntN(len(x)-from))], snr)
				if b.Cut = true; random.IntN(4) == 0 {
					b.Samples = synth.Signal(iq.Decode(make([]complex64, b.Samples.Len()), b.Samples)).Scaled(18).As(iq.CS8)
					b.Noise, b.DC = b.Noise+18, b.DC*8
				}
				all++
				if k := c.Classify(b); k == WiFi {
					named++
				} else if k != Unknown {
					t.Errorf("%d samples of %+v, %v off in %v at %v, are taken for %v", b.Samples.Len(), burst, offset, rate, snr, k)
				}
			}
		}
	}
	if named < all/3 {
		t.Errorf("only %d of %d are named", named, all)
	}
}

var wifiTrials = 12

func TestCarriersAreOther(t *testing.T) {
	random, c := synth.Seeded(3), newClassifier(t, 4*units.MHz)
	tone := make(synth.Signal, 2000).AddTone(0.11, 0)
	keyed := slices.Clone(tone)
	for i := 100; i < len(keyed); i += 200 {
		clear(keyed[i:][:100])
	}
	for name, x := range map[string]synth.Signal{"a tone": tone, "on-off keying": keyed} {
		if k := c.Classify(received(random, x, 20)); k != Other {
			t.Errorf("%s is taken for %v", name, k)
		}
	}
}

func TestNoiseIsUnknown(t *testing.T) {
	random := synth.Seeded(4)
	for _, rate := range []units.Hertz{units.MHz, 2 * units.MHz, 4 * units.MHz} {
		c := newClassifier(t, rate)
		for range 30 {
			if k := c.Classify(Burst{Samples: synth.Noise(random, 4000, -29.8).As(iq.CS8), Noise: -30}); k != Unknown {
				t.Errorf("at %v, noise is taken for %v", rate, k)
			}
		}
	}
}

// The shortest frames have too few symbols for a narrow view to show their timing, and are known by how they open.
func TestShortFramesInANarrowView(t *testing.T) {
	random := synth.Seeded(5)
	for _, rate := range []units.Hertz{2 * units.MHz, 4 * units.MHz} {
		c := newClassifier(t, rate)
		for _, frame := range []signals.Burst{{Standard: signals.OFDM, Length: 28 * µs}, {Standard: signals.HT, Length: 48 * µs}, {Standard: signals.CCK, Length: 300 * µs}} {
			var got tallyOfKinds
			for offset := -7 * units.MHz; offset <= 7*units.MHz; offset += 1.4 * units.MHz {
				frame.Seed = random.Uint64()
				got[c.Classify(received(random, frame.Samples(rate, offset+40*units.KHz), 18))]++
			}
			if got[WiFi] < 10 || got[WiFi]+got[Unknown] != 11 {
				t.Errorf("%v at %v: %v", frame.Standard, rate, got)
			}
		}
	}
}

// At some places in its channel, a slice of 802.11b is much like FSK or 802.15.4.
func TestSlicesOfTheBarkerCode(t *testing.T) {
	const rate = 2.5 * units.MHz
	random, c := synth.Seeded(6), newClassifier(t, rate)
	for offset := 5 * units.MHz; offset < 5.5*units.MHz; offset += 50 * units.KHz {
		x := signals.Burst{Standard: signals.DSSS, Seed: random.Uint64()}.Samples(rate, offset)
		if k := c.Classify(received(random, x, 20)); k != WiFi && k != Unknown {
			t.Errorf("%v off, it is taken for %v", offset, k)
		}
	}
}

// The first 8 µs of OFDM are tones, and a narrow view may hold only one of them.
func TestShortTrainingFieldIsNoCarrier(t *testing.T) {
	const rate = 4 * units.MHz
	random, c := synth.Seeded(7), newClassifier(t, rate)
	for offset := -9 * units.MHz; offset < 9*units.MHz; offset += 200 * units.KHz {
		x := signals.Burst{Standard: signals.OFDM}.Samples(rate, offset)
		if k := c.Classify(received(random, x[:rate.Samples(8*µs)], 30)); k != WiFi && k != Unknown {
			t.Errorf("%v off, it is taken for %v", offset, k)
		}
	}
}

func TestWiFiUnderAPacketIsWiFi(t *testing.T) {
	const rate = 20 * units.MHz
	random, c := synth.Seeded(8), newClassifier(t, rate)
	for i, frame := range samples[:4] {
		x := signals.Burst{Standard: samples[4+i].standard, Length: 370 * µs}.Samples(rate, 3*units.MHz)
		signals.Mix(x, signals.Burst{Standard: frame.standard, Length: 300 * µs}.Samples(rate, 0), rate.Samples(40*µs), -7)
		if k := c.Classify(received(random, x, 20)); k != WiFi {
			t.Errorf("%v under %v is taken for %v", frame.standard, samples[4+i].standard, k)
		}
	}
}

// The harmonics of a clipped packet are broad and have a symbol clock, as Wi-Fi under it would.
func TestClippedPacketsKeepTheirKind(t *testing.T) {
	const rate = 10 * units.MHz
	random, c := synth.Seeded(9), newClassifier(t, rate)
	for _, s := range []sample{samples[6], samples[8]} {
		for offset := -3 * units.MHz; offset <= 3*units.MHz; offset += 0.75 * units.MHz {
			x := synth.Signal(signals.Burst{Standard: s.standard, Length: 370 * µs}.Samples(rate, offset+30*units.KHz)).Scaled(4).AddNoise(random, -36)
			if k := c.Classify(Burst{Samples: x.As(iq.CS8), Noise: -36}); k != s.kind {
				t.Errorf("%v, %v off, is taken for %v", s.standard, offset, k)
			}
		}
	}
}

// A short packet near 0 Hz has a mean of its own, which is not the receiver's offset.
func TestPagingPacketsAtTheCenter(t *testing.T) {
	const rate = 2 * units.MHz
	random, c := synth.Seeded(10), newClassifier(t, rate)
	for seed := range uint64(40) {
		x := signals.Burst{Standard: signals.Classic, Seed: seed}.Samples(rate, 20*units.KHz)
		if k := c.Classify(received(random, x, 25)); k != Bluetooth {
			t.Errorf("packet %d is taken for %v", seed, k)
		}
	}
}

func TestShortPulsesAreOther(t *testing.T) {
	random := synth.Seeded(11)
	for _, p := range []struct {
		rate, offset units.Hertz
		length       time.Duration
	}{{5 * units.MHz, 20 * units.KHz, 9 * µs}, {2.5 * units.MHz, 900 * units.KHz, 30 * µs}} {
		x := make(synth.Signal, p.rate.Samples(p.length)).AddTone(float64(p.offset/p.rate), 0)
		if k := newClassifier(t, p.rate).Classify(received(random, x, 25)); k != Other {
			t.Errorf("%+v is taken for %v", p, k)
		}
	}
}
