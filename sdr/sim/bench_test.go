package sim_test

import (
	"errors"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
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

// BenchmarkRealTime runs three links of USRPs at 10 MS/s on the host's clock,
// for 10 ms per iteration. Each receiver hears its link and a primary throughout.
func BenchmarkRealTime(b *testing.B) {
	const rate = 10 * units.MHz
	scene := sim.Scene{PathLoss: units.PathLoss{AtOneMetre: 50}, Primaries: []sim.Primary{{
		Name: "pu", Kind: sim.WiFi, Band: units.Band{Center: home, Width: 80 * units.MHz}, Schedule: []sim.Span{{To: sim.Forever}},
	}}}
	for i := range 6 {
		scene.Radios = append(scene.Radios, sim.Radio{Name: strconv.Itoa(i), Profile: sim.USRP})
	}
	air, err := sim.NewAir(scene, clock.Real{})
	r := rig{Air: air, t: b}
	r.must(err)
	samples := gaussian(1, rate.Samples(10*ms), level)
	var radios []sdr.Device
	for _, radio := range scene.Radios {
		radios = append(radios, r.open(radio.Name, rate))
	}

	b.ResetTimer()
	start := cpuTime()
	var group sync.WaitGroup
	var overflows atomic.Int64
	for i, d := range radios {
		center := home + units.Hertz(i/2-1)*25*units.MHz
		group.Go(func() {
			sender := i%2 == 0
			err := d.Listen(center)
			if sender {
				err = errors.Join(err, d.Rest(), d.Key(center, 60))
			}
			for left := b.N * len(samples); left > 0 && err == nil; {
				block := iq.View(samples)
				if sender {
					err = d.Write(samples)
				} else {
					block, err = d.Read(len(samples))
				}
				if errors.Is(err, sdr.ErrOverflow) { // the host stalled
					overflows.Add(1)
					err = nil
				}
				left -= block.Len()
			}
			if err = errors.Join(err, d.Drain()); err != nil {
				b.Error(err)
			}
		})
	}
	group.Wait()
	b.ReportMetric(float64(cpuTime()-start)/float64(b.Elapsed()), "cores")
	b.ReportMetric(float64(overflows.Load()), "overflows")
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only for a bad argument
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
