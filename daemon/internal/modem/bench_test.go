package modem

import (
	"log/slog"
	"syscall"
	"testing"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/waveform"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/units"
)

// BenchmarkSamples times a millisecond at 20 MS/s through each stage. Fill and
// Accept run on the node's loop; the built-in waveform is the yardstick.
func BenchmarkSamples(b *testing.B) {
	const rate, width, n = 20 * units.MHz, 16 * units.MHz, 20_000
	log, samples := slog.New(slog.DiscardHandler), make([]complex64, n)
	run := func(name string, step func()) {
		b.Run(name, func(b *testing.B) {
			began := cpuTime(b)
			for b.Loop() {
				step()
			}
			b.ReportMetric(float64(cpuTime(b)-began)/float64(b.N*n), "cpu-ns/sample")
		})
	}
	loud := waveform.NewTest(rate, width, -6, 0)
	run("TestWaveform", func() { loud.Fill(samples, n) })

	q := newQueue(nil, rate.Samples(queueTime))
	touch(q.ring)
	q.tail = n
	run("Fill", func() {
		q.tail += n
		q.packets.end(q.head + n)
		q.fill(samples, roomy)
	})

	sink := newSink(rate.Samples(100*time.Millisecond), log)
	t, block := sink.attach(), iq.Block{Format: iq.CS16, Data: make([]byte, 4*n)}
	touch(t.ring)
	run("Accept", func() {
		sink.Accept(block)
		t.head.Store(t.tail.Load())
	})

	for _, width := range []units.Hertz{rate, width} {
		f, err := newFramer(newQueue(nil, rate.Samples(queueTime)), rate, width, level, log)
		must(b, err)
		touch(f.queue.ring)
		run(map[bool]string{true: "Limit", false: "LimitAndMeter"}[width == rate], func() {
			loud.Fill(samples, n)
			f.add(samples, lull)
			f.queue.head = f.queue.tail
		})
		if f.refused > 0 {
			b.Fatal("the waveform was refused")
		}
	}
}

// touch has the kernel map a ring's pages, which a daemon pays for only once.
func touch(r ring) { clear(r) }

// cpuTime is less at the mercy of a busy host than the wall clock.
func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
