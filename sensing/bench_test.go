package sensing

import (
	"fmt"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/kernel"
	"github.com/coexistd/coexistd/sensing/internal/synth"
	"github.com/coexistd/coexistd/units"
)

// BenchmarkLook runs the whole path, from Begin to the learned floor. It reports
// the share of one core that sensing every sample takes, and the time as a
// multiple of the bare FFT kernel's on the same samples.
func BenchmarkLook(b *testing.B) {
	for _, c := range []struct {
		rate   units.Hertz
		format iq.Format
		look   time.Duration
	}{
		{56 * units.MHz, iq.CS16, 2 * time.Millisecond},
		{56 * units.MHz, iq.CS16, 13 * time.Millisecond},
		{56 * units.MHz, iq.CF32, 2 * time.Millisecond},
		{20 * units.MHz, iq.CS8, 13 * time.Millisecond},
		{units.MHz, iq.CS8, time.Millisecond},
	} {
		b.Run(fmt.Sprintf("%gMSps/%v/%v", float64(c.rate/units.MHz), c.format, c.look), func(b *testing.B) {
			r := newRig(b, Config{SampleRate: c.rate, NoiseUncertainty: 1})
			block := synth.Noise(r.random, c.rate.Samples(c.look), -35).As(c.format)
			b.ReportAllocs()
			start := cpuTime(b)
			for b.Loop() {
				r.Begin(home)
				r.Add(block)
				if r.Finish(r.channel(home)).Occupied {
					b.Fatal("noise is occupied, so the tests were cut short")
				}
			}
			perLook := (cpuTime(b) - start).Seconds() / float64(b.N)
			b.ReportMetric(100*perLook/c.look.Seconds(), "%core")
			b.ReportMetric(perLook/kernelTime(b, r.FFTSize(), block), "×kernel")
		})
	}
}

// BenchmarkBusyRoom is BenchmarkLook with the second stage, as a node uses it, on
// looks that all hold Wi-Fi and a headset's and six advertisers' packets.
func BenchmarkBusyRoom(b *testing.B) {
	for _, width := range []units.Hertz{20 * units.MHz, 50 * units.MHz} {
		b.Run(fmt.Sprintf("56MSps/%gMHz", float64(width/units.MHz)), func(b *testing.B) {
			r := newRoom(56*units.MHz, channel6, iq.CS16)
			d, band := r.listener(b), units.Band{Center: channel6, Width: width}
			var looks [16]iq.Block
			for i := range looks {
				r.busy()
				looks[i] = iq.Block{Format: r.format, Data: slices.Clone(r.encoded().Data)}
			}
			b.ReportAllocs()
			start := cpuTime(b)
			for i := 0; b.Loop(); i++ {
				d.Begin(channel6)
				d.Add(looks[i%len(looks)])
				if d.PeekFor(band, onlyWiFi); !d.FinishFor(band, onlyWiFi).Occupied {
					b.Fatal("the Wi-Fi was missed")
				}
			}
			perLook := (cpuTime(b) - start).Seconds() / float64(b.N)
			b.ReportMetric(100*perLook/roomLook.Seconds(), "%core")
			b.ReportMetric(perLook/kernelTime(b, d.FFTSize(), looks[0]), "×kernel")
		})
	}
}

func kernelTime(b *testing.B, size int, block iq.Block) float64 {
	plan, err := kernel.New(Hann.coefficients(size))
	if err != nil {
		b.Fatal(err)
	}
	sums, start := make([]float32, size), cpuTime(b)
	for range b.N {
		plan.Accumulate(sums, block)
	}
	return (cpuTime(b) - start).Seconds() / float64(b.N)
}

// cpuTime is not thrown by other work on the machine, as the wall clock is.
func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
