package kernel

import (
	"slices"
	"testing"
	"time"

	"github.com/coexistd/coexistd/iq"
)

// medianSpeed returns MS/s. Unlike a mean, it ignores rounds that were preempted.
func medianSpeed(samples int, times []time.Duration) float64 {
	slices.Sort(times)
	return float64(samples) / times[len(times)/2].Seconds() / 1e6
}

// BenchmarkFormats times both entry points on each format. It needs no peer library.
func BenchmarkFormats(b *testing.B) {
	const size, block = 1024, 1 << 16
	plan, dst := mustPlan(b, randomWindow(size)), make([]float32, size)
	for _, job := range []struct {
		name string
		run  func(iq.Block)
	}{
		{"accumulate-1024", func(src iq.Block) { plan.Accumulate(dst, src) }},
		{"measure", func(src iq.Block) { Measure(src) }},
	} {
		for _, format := range formats {
			b.Run(job.name+"/"+format.String(), func(b *testing.B) {
				src := noise(format, block)
				var times []time.Duration
				for b.Loop() {
					start := time.Now()
					job.run(src)
					times = append(times, time.Since(start))
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(medianSpeed(block, times), Name()+"-MS/s")
			})
		}
	}
}
