//go:build bench && cgo

package kernel

import (
	"fmt"
	"slices"
	"testing"
	"time"
	"unsafe"

	"github.com/mjibson/go-dsp/fft"
	"github.com/mjibson/go-dsp/window"
	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/kernel/peer"
)

// A contender adds the power spectra of src to dst.
type contender struct {
	name       string
	accumulate func(dst []float32, src iq.Block)
}

func ours(name string, s spectrum) contender {
	return contender{name, func(dst []float32, src iq.Block) { s.accumulate(dst, src) }}
}

func gonum(window []float64) contender {
	size := len(window)
	plan, samples, frame := fourier.NewCmplxFFT(size), make([]complex64, size), make([]complex128, size)
	return contender{"gonum", func(dst []float32, src iq.Block) {
		for at := 0; at < src.Len(); at += size {
			for i, x := range iq.Decode(samples, src.Slice(at, at+size)) {
				frame[i] = complex(float64(real(x))*window[i], float64(imag(x))*window[i])
			}
			for k, bin := range plan.Coefficients(frame, frame) {
				dst[k] += float32(power(bin))
			}
		}
	}}
}

// A workload says how samples reach a contender. All counts are powers of two.
type workload struct {
	name                       string
	samples, perRound, perCall int
}

// race reports the speed of each entrant in MS/s, and as a ratio to FFTW with
// VOLK's faster way of windowing. All take turns in short rounds and the median
// round counts, so a busy or throttled machine treats them alike.
func race(b *testing.B, window []float64, format iq.Format, load workload, entrants []contender) {
	src := alignedNoise(format, load.samples)
	var peers []contender
	for _, windowing := range []peer.Windowing{peer.ComplexByReal, peer.RealByReal} {
		plan := peer.New(window, windowing)
		defer plan.Close()
		peers = append(peers, contender{accumulate: plan.Accumulate})
	}
	field := slices.Concat(peers, entrants)

	// Everyone must do the same job.
	dst, want := aligned(len(window)), make([]float32, len(window))
	newPortablePlan(window).accumulate(want, src.Slice(0, load.perCall))
	for _, c := range field {
		clear(dst)
		c.accumulate(dst, src.Slice(0, load.perCall))
		checkClose(b, dst, want)
	}

	rounds := make([][]time.Duration, len(field))
	at := 0
	for b.Loop() {
		for i, c := range field {
			clear(dst)
			// The first lap brings the contender's tables back into the cache.
			var start time.Time
			for range 2 {
				start = time.Now()
				for range load.perRound / load.perCall {
					c.accumulate(dst, src.Slice(at, at+load.perCall))
					at = (at + load.perCall) & (load.samples - 1)
				}
			}
			rounds[i] = append(rounds[i], time.Since(start))
		}
	}

	speeds := make([]float64, len(field))
	for i, times := range rounds {
		speeds[i] = medianSpeed(load.perRound, times)
	}
	yardstick := slices.Max(speeds[:len(peers)])
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(yardstick, "fftw+volk-MS/s")
	for i, c := range entrants {
		b.ReportMetric(speeds[len(peers)+i], c.name+"-MS/s")
		b.ReportMetric(speeds[len(peers)+i]/yardstick, c.name+"-ratio")
	}
}

// alignedNoise starts on a cache line, so that VOLK uses its aligned kernels.
func alignedNoise(format iq.Format, n int) iq.Block {
	room := aligned(2 * n)
	data := unsafe.Slice((*byte)(unsafe.Pointer(&room[0])), n*format.Size())
	copy(data, noise(format, n).Data)
	return iq.Block{Format: format, Data: data}
}

func tunedEntrants(window []float64) []contender {
	var entrants []contender
	for _, v := range variants {
		if v.fits(len(window)) {
			entrants = append(entrants, ours(v.name, v.newPlan(window)))
		}
	}
	return entrants
}

func BenchmarkPeer(b *testing.B) {
	choices, err := peer.ChooseKernels(b.TempDir())
	if err != nil {
		b.Fatal(err)
	}
	fmt.Print("VOLK's fastest kernels here:\n", choices)

	fft.SetWorkerPoolSize(1) // or go-dsp would use every core

	headline := []int{256, 1024, 4096}
	block := workload{"block", 1 << 16, 1 << 16, 1 << 16} // stays in the cache
	run := func(load workload, format iq.Format, size int, entrants func([]float64) []contender) {
		b.Run(fmt.Sprintf("%s/%s/%d", load.name, format, size), func(b *testing.B) {
			hann := window.Hann(size)
			race(b, hann, format, load, entrants(hann))
		})
	}
	for _, format := range []iq.Format{iq.CF32, iq.CS16, iq.CS8} {
		for _, size := range headline {
			run(block, format, size, tunedEntrants)
		}
	}
	for _, size := range []int{64, 128, 512, 2048, 16384, 65536} {
		run(block, iq.CF32, size, tunedEntrants)
	}
	for _, size := range headline {
		run(workload{"frame", 1 << 16, 1 << 16, size}, iq.CF32, size, tunedEntrants)
	}
	for _, size := range headline {
		run(workload{"stream", 1 << 24, 1 << 16, 1 << 16}, iq.CF32, size, tunedEntrants)
	}
	for _, size := range headline {
		run(workload{"pure-go", 1 << 16, 1 << 13, 1 << 13}, iq.CF32, size, func(window []float64) []contender {
			return []contender{ours("go-dsp", newPortablePlan(window)), gonum(window)}
		})
	}
}
