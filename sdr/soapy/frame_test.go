//go:build cgo

package soapy_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

func TestASteadyFrameNeitherTunesNorSetsGain(t *testing.T) {
	radio := usrp(t)
	r := open(t, radio.Args(), transceiver())
	var tunes, gains int
	for frame := range 4 {
		if frame == 1 {
			tunes, gains = radio.Calls(standin.Tune), radio.Calls(standin.Gain)
		}
		r.look(home)
		must(t, r.Rest())
		r.burst(home, 10)
	}
	if tunes, gains = radio.Calls(standin.Tune)-tunes, radio.Calls(standin.Gain)-gains; tunes+gains > 0 {
		t.Errorf("there were %d tunes and %d changes of gain", tunes, gains)
	}
}

// The preloaded blocks and those written afterwards share one ring.
func TestAHackRFBurstKeepsItsOrder(t *testing.T) {
	for _, simple := range []bool{false, true} {
		radio := standin.HackRF(t, standin.Options{Simple: simple}).Attach()
		r := open(t, radio.Args(), transceiver())
		const ring, blocks = 15, 20
		var staircase []complex64
		for i := range blocks {
			staircase = append(staircase, slices.Repeat([]complex64{complex(float32(i+1)/32, 0)}, r.Info().Timing.TXBlock)...)
		}
		eventually(t, func() error {
			since := standin.Now()
			must(t, r.Key(home, 0))
			for piece := range slices.Chunk(staircase, 100_000) {
				must(t, r.Write(piece))
			}
			must(t, r.Drain())
			var levels []units.DBFS
			for _, e := range radio.Emissions().Since(since) {
				levels = append(levels, e.Level)
			}
			levels = slices.Compact(levels)
			for i, level := range levels {
				near(t, fmt.Sprint("block ", i), level, units.FromMeanSquare(float64((i+1)*(i+1))/(32*32)), 0.01)
			}
			// A busy host may cost the burst its tail.
			if len(levels) < ring+1 {
				return fmt.Errorf("%d of %d blocks came", len(levels), blocks)
			}
			return nil
		})
		must(t, r.Close())
	}
}

func TestMutingAUSRPTurnsItsQueueDown(t *testing.T) {
	radio := usrp(t)
	r := open(t, radio.Args(), transceiver())
	eventually(t, func() error {
		since := standin.Now()
		r.key(home, 60)
		must(t, r.Mute())
		if all := radio.Emissions().Since(since); len(all) == 0 || all[len(all)-1].Gain != 0 {
			return fmt.Errorf("the burst ended at %v", all.Since(all.End()-ms).PeakPower())
		}
		return nil
	})
}

func TestKeyingElsewhereDiscardsTheOldBurst(t *testing.T) {
	eachModel(t, func(t *testing.T, radio *standin.Radio) {
		r := open(t, radio.Args(), transceiver())
		r.key(backup, 10)
		must(t, r.Key(home, 10))
		time.Sleep(10 * ms)
		if leaked := radio.Emissions().In(homeBand); len(leaked) > 0 {
			t.Errorf("%v of the old burst went out on the new channel", leaked.AirTime())
		}
	})
}

// BenchmarkFrame runs frames as a node does: a burst, and then a look. It
// reports the share of time on the air, and the turnaround: the median silence
// between two bursts, less the samples that the look kept.
func BenchmarkFrame(b *testing.B) {
	for _, c := range []struct {
		name   string
		radio  maker
		simple bool
		rate   units.Hertz
		burst  time.Duration
	}{
		{"USRP/10MSps", standin.USRP, false, 10 * units.MHz, 14500 * time.Microsecond},
		{"Unknown/10MSps", standin.USRP, true, 10 * units.MHz, 14500 * time.Microsecond},
		{"BladeRF/10MSps", standin.BladeRF, false, 10 * units.MHz, 14500 * time.Microsecond},
		{"HackRF/8MSps", standin.HackRF, false, 8 * units.MHz, 160 * ms},
		{"HackRF/10MSps", standin.HackRF, false, 10 * units.MHz, 160 * ms},
		{"HackRF/20MSps", standin.HackRF, false, 20 * units.MHz, 160 * ms},
		{"SimpleHackRF/10MSps", standin.HackRF, true, 10 * units.MHz, 160 * ms},
	} {
		b.Run(c.name, func(b *testing.B) {
			radio := c.radio(b, standin.Options{Simple: c.simple}).Attach()
			r := open(b, radio.Args(), sdr.Settings{SampleRate: c.rate, Transmit: true})
			timing := r.Info().Timing
			signal := r.signal(c.burst)
			signal = signal[:len(signal)-len(signal)%timing.TXBlock]
			look := max(c.rate.Samples(ms), timing.RXBlock)
			// The first tunes are slow.
			r.look(home)
			must(b, r.Rest())
			must(b, r.Key(home, 10))
			must(b, r.Drain())
			for b.Loop() {
				must(b, r.Key(home, 10))
				must(b, r.Write(signal))
				must(b, r.Drain())
				must(b, r.Listen(home))
				for left := look; left > 0; {
					block, err := r.Read(left)
					if !errors.Is(err, sdr.ErrOverflow) {
						must(b, err)
					}
					left -= block.Len()
				}
				must(b, r.Rest())
			}
			all := radio.Emissions()
			b.ReportMetric(100*float64(all.AirTime())/float64(b.Elapsed()), "%on-air")
			var gaps []time.Duration
			for bursts := all.Bursts(c.rate.Duration(look)); len(bursts) > 1; bursts = bursts[1:] {
				gaps = append(gaps, bursts[1].Start()-bursts[0].End()-c.rate.Duration(look))
			}
			if slices.Sort(gaps); len(gaps) > 0 {
				b.ReportMetric(gaps[len(gaps)/2].Seconds()*1e3, "ms-turnaround")
			}
		})
	}
}
