package sim_test

import (
	"testing"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

// BenchmarkRead delivers 10 MS/s. Its peer, "encode", is the conversion to cs8
// that any source of samples would need.
func BenchmarkRead(b *testing.B) {
	const block = 131072
	b.Run("encode", func(b *testing.B) {
		samples, out := gaussian(1, block, level), iq.Block{Format: iq.CS8, Data: make([]byte, 2*block)}
		for b.Loop() {
			iq.Encode(out, samples)
		}
		reportPerSample(b, block)
	})
	for _, c := range []struct {
		name    string
		primary bool
		radio   units.Hertz
	}{{"quiet", false, 0}, {"wifi", true, 0}, {"radio", false, home}, {"offset-radio", false, home + 5*units.MHz}} {
		b.Run(c.name, func(b *testing.B) {
			scene := testScene()
			scene.Radios[1].Profile, scene.Primaries[0].Kind = sim.HackRF, sim.WiFi
			scene.Radios[0].Profile = sim.HackRF
			r := newRig(b, scene)
			r.must(r.SetPrimary("pu", c.primary))
			tx, rx, samples := r.open("a", 10*units.MHz), r.open("b", 10*units.MHz), gaussian(1, block, -12)
			r.must(rx.Listen(home))
			if c.radio != 0 {
				r.must(tx.Key(c.radio, 30))
				r.must(tx.Write(samples))
			}
			b.ReportAllocs()
			for b.Loop() {
				if c.radio != 0 {
					r.must(tx.Write(samples))
				}
				_, err := rx.Read(block)
				r.must(err)
			}
			reportPerSample(b, block)
		})
	}
}

// BenchmarkWrite has four radios send 1 MS/s in the referee's sight, with a primary on.
func BenchmarkWrite(b *testing.B) {
	const block = 3000
	r := newRig(b, testScene())
	r.must(r.SetPrimary("pu", true))
	samples := gaussian(1, block, -12)
	radios := []string{"a", "b", "c", "d"}
	var writes []func([]complex64) error
	for _, name := range radios {
		tx := r.open(name, units.MHz)
		r.must(tx.Key(home, 40))
		writes = append(writes, tx.Write)
	}
	b.ReportAllocs()
	for b.Loop() {
		for _, write := range writes {
			r.must(write(samples))
		}
		r.clock.Sleep(3 * ms)
	}
	reportPerSample(b, block*len(radios))
	b.ReportMetric(float64(r.clock.Now())/float64(b.Elapsed()), "×real-time")
}

// BenchmarkNewAir is the cost of a short scenario before its first sample.
func BenchmarkNewAir(b *testing.B) {
	for b.Loop() {
		r := newRig(b, testScene())
		for _, name := range []string{"a", "b", "c", "d"} {
			r.open(name, units.MHz)
		}
	}
}

func reportPerSample(b *testing.B, samples int) {
	b.ReportMetric(float64(b.Elapsed()/time.Nanosecond)/float64(b.N*samples), "ns/sample")
}
