//go:build bench && cgo

// Package peer owns the yardstick for the kernel's speed: the same power
// spectrum from FFTW and VOLK, as GNU Radio would compute it. Both libraries are
// under the GPL, so only benchmarks may import this package.
package peer

/*
#cgo CFLAGS: -O2
#cgo LDFLAGS: -lfftw3f -lvolk -lm

#include <fftw3.h>
#include <stdbool.h>
#include <volk/volk.h>

typedef struct {
	unsigned size;
	bool paired_window; // every coefficient twice, so that a real multiply applies it
	float *window, *frame, *spectrum, *power;
	fftwf_plan fft;
} peer;

static void accumulate(peer p, float *dst, const char *src, int sample_bytes, size_t frames)
{
	for (; frames > 0; frames--, src += p.size * sample_bytes) {
		const float *x = p.frame;
		if (sample_bytes == 2)
			volk_8i_s32f_convert_32f(p.frame, (const int8_t *)src, 128, 2 * p.size);
		else if (sample_bytes == 4)
			volk_16i_s32f_convert_32f(p.frame, (const int16_t *)src, 32768, 2 * p.size);
		else
			x = (const float *)src;

		if (p.paired_window)
			volk_32f_x2_multiply_32f(p.frame, x, p.window, 2 * p.size);
		else
			volk_32fc_32f_multiply_32fc((lv_32fc_t *)p.frame, (const lv_32fc_t *)x, p.window, p.size);

		fftwf_execute(p.fft);
		volk_32fc_magnitude_squared_32f(p.power, (const lv_32fc_t *)p.spectrum, p.size);
		volk_32f_x2_add_32f(dst, dst, p.power, p.size);
	}
}
*/
import "C"

import (
	"unsafe"

	"github.com/coexistd/coexistd/iq"
)

// A Windowing is one of VOLK's ways to apply a window. Which is faster depends on the machine.
type Windowing int

// The two ways.
const (
	ComplexByReal Windowing = iota // half the coefficients to read
	RealByReal                     // no shuffles, and has an AVX-512 kernel
)

// A Plan is a measured, out-of-place FFTW plan with its buffers.
type Plan struct{ c C.peer }

// New returns a plan whose FFT size is len(window).
func New(window []float64, windowing Windowing) *Plan {
	size := len(window)
	p := C.peer{size: C.uint(size), paired_window: windowing == RealByReal}
	p.window, p.frame, p.spectrum, p.power = floats(2*size), floats(2*size), floats(2*size), floats(size)
	table := unsafe.Slice(p.window, 2*size)
	for i, w := range window {
		if p.paired_window {
			table[2*i], table[2*i+1] = C.float(w), C.float(w)
		} else {
			table[i] = C.float(w)
		}
	}
	in, out := (*C.fftwf_complex)(unsafe.Pointer(p.frame)), (*C.fftwf_complex)(unsafe.Pointer(p.spectrum))
	p.fft = C.fftwf_plan_dft_1d(C.int(size), in, out, C.FFTW_FORWARD, C.FFTW_MEASURE|C.FFTW_DESTROY_INPUT)
	return &Plan{p}
}

// Accumulate is the kernel's Accumulate without the statistics. VOLK cannot convert CU8.
func (p *Plan) Accumulate(dst []float32, src iq.Block) {
	if src.Format == iq.CU8 {
		panic("peer: VOLK cannot convert cu8")
	}
	size := int(p.c.size)
	C.accumulate(p.c, (*C.float)(&dst[:size][0]), (*C.char)(unsafe.Pointer(&src.Data[0])), C.int(src.Format.Size()), C.size_t(src.Len()/size))
}

// Close frees the plan.
func (p *Plan) Close() {
	C.fftwf_destroy_plan(p.c.fft)
	for _, buffer := range []*C.float{p.c.window, p.c.frame, p.c.spectrum, p.c.power} {
		C.volk_free(unsafe.Pointer(buffer))
	}
}

func floats(n int) *C.float {
	const cacheLine = 64
	return (*C.float)(C.volk_malloc(C.size_t(n*C.sizeof_float), cacheLine))
}
