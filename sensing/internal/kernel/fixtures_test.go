package kernel

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/coexistd/coexistd/iq"
)

var formats = []iq.Format{iq.CF32, iq.CS16, iq.CS8, iq.CU8}

func eachVariant(t *testing.T, test func(*testing.T, variant, iq.Format)) {
	for _, v := range variants {
		for _, format := range formats {
			t.Run(v.name+"/"+format.String(), func(t *testing.T) { test(t, v, format) })
		}
	}
}

func encode(format iq.Format, samples []complex64) iq.Block {
	return iq.Encode(iq.Block{Format: format, Data: make([]byte, len(samples)*format.Size())}, samples)
}

// noise returns Gaussian noise on a DC offset.
func noise(format iq.Format, n int) iq.Block {
	random := rand.New(rand.NewPCG(1, uint64(n)))
	samples := make([]complex64, n)
	for i := range samples {
		samples[i] = complex64(complex(0.02+0.2*random.NormFloat64(), -0.01+0.2*random.NormFloat64()))
	}
	return encode(format, samples)
}

// randomWindow has no symmetry that could hide a coefficient in the wrong place.
func randomWindow(size int) []float64 {
	random := rand.New(rand.NewPCG(2, uint64(size)))
	window := make([]float64, size)
	for i := range window {
		window[i] = 0.1 + random.Float64()
	}
	return window
}

// fenced copies src to end gap bytes before a page that faults when read. The
// gap and the bytes before the copy are 0xff, which is NaN in CF32.
func fenced(t *testing.T, src iq.Block, gap int) iq.Block {
	t.Helper()
	page := os.Getpagesize()
	room := ((len(src.Data)+gap)/page + 1) * page
	memory, err := unix.Mmap(-1, 0, page+room+page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Munmap(memory) })
	inside := memory[page : page+room]
	if err := unix.Mprotect(inside, unix.PROT_READ|unix.PROT_WRITE); err != nil {
		t.Fatal(err)
	}
	start, end := room-gap-len(src.Data), room-gap
	for i := range inside[:start] {
		inside[i] = 0xff
	}
	for i := range gap {
		inside[end+i] = 0xff
	}
	copy(inside[start:], src.Data)
	return iq.Block{Format: src.Format, Data: inside[start:end]}
}

// guarded returns n zeros, shifted by offset floats, between guard values that
// must be intact when the test ends.
func guarded(t *testing.T, n, offset int) []float32 {
	const margin, guard = 32, -0x1p-20
	room := make([]float32, margin+offset+n+margin)
	for i := range room {
		room[i] = guard
	}
	from, to := margin+offset, margin+offset+n
	clear(room[from:to])
	t.Cleanup(func() {
		for i, x := range room {
			if (i < from || i >= to) && x != guard {
				t.Errorf("wrote to index %d of a buffer of %d", i-from, n)
			}
		}
	})
	return room[from:to]
}

// checkClose allows each value an error of 1e-5 of itself plus the mean value.
func checkClose(t testing.TB, got, want []float32) {
	t.Helper()
	mean := 0.0
	for _, w := range want {
		mean += float64(w) / float64(len(want))
	}
	for i, w := range want {
		if !(math.Abs(float64(got[i]-w)) <= 1e-5*(float64(w)+mean)) {
			t.Fatalf("value %d of %d is %g, want %g", i, len(want), got[i], w)
		}
	}
}

func checkStats(t *testing.T, got, want Stats, samples int) {
	t.Helper()
	largestSum := math.Sqrt(want.Energy * float64(samples))
	if got.Frames != want.Frames || got.Peak != want.Peak ||
		!(math.Abs(got.Energy-want.Energy) <= 1e-5*want.Energy) || !(cmplx.Abs(got.Sum-want.Sum) <= 1e-5*largestSum) {
		t.Fatalf("statistics of %d samples are %+v, want %+v", samples, got, want)
	}
}

func caseName(variant string, format iq.Format, size int) string {
	return fmt.Sprintf("%s/%s/%d", variant, format, size)
}
