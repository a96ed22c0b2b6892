package kernel

import (
	"testing"

	"github.com/coexistd/coexistd/iq"
)

// BenchmarkFormats times the three entry points on each format. It needs no peer library.
func BenchmarkFormats(b *testing.B) {
	const size, block = 1024, 1 << 16
	plan, dst := mustPlan(b, randomWindow(size)), make([]float32, block/16)
	for _, job := range []struct {
		name string
		run  func(iq.Block)
	}{
		{"accumulate-1024", func(src iq.Block) { plan.Accumulate(dst, src) }},
		{"measure", func(src iq.Block) { Measure(src) }},
		{"envelope-16", func(src iq.Block) { Envelope(dst, src, 16, 0) }},
		{"envelope-256", func(src iq.Block) { Envelope(dst, src, 256, 0) }},
	} {
		for _, format := range formats {
			b.Run(job.name+"/"+format.String(), func(b *testing.B) {
				src := noise(format, block)
				for b.Loop() {
					job.run(src)
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(float64(b.N)*block/b.Elapsed().Seconds()/1e6, Name()+"-MS/s")
			})
		}
	}
}
