//go:build cgo

package kernel

/*
#cgo CFLAGS: -O2 -fno-strict-aliasing -Wno-psabi
#cgo noescape accumulate
#cgo noescape measure
#cgo noescape filter
#cgo nocallback accumulate
#cgo nocallback measure
#cgo nocallback filter

#include "kernel.h"

// Go cannot call through a C function pointer. The plan comes by value because
// C may not be given a pointer to Go memory that itself holds pointers.
static sample_stats accumulate(const kernel_variant *v, fft_plan plan, float *power, const uint8_t *src, sample_format format, size_t frames)
{
	return v->accumulate(&plan, power, src, format, frames);
}

static sample_stats measure(const kernel_variant *v, const uint8_t *src, sample_format format, size_t samples)
{
	return v->measure(src, format, samples);
}

static void filter(const kernel_variant *v, float *dst, size_t outputs, const uint8_t *src, sample_format format, size_t step, const float *re, const float *im, size_t taps)
{
	v->filter(dst, outputs, src, format, step, re, im, taps);
}
*/
import "C"

import (
	"unsafe"

	"github.com/coexistd/coexistd/iq"
)

// maxTunedSize keeps the column passes within MAX_PASSES. Larger sizes use go-dsp.
const maxTunedSize = 1 << 24

// A variant is the C kernel as compiled for one instruction set.
type variant struct {
	name  string
	lanes int
	c     *C.kernel_variant
}

// variants are those that this processor can run, widest first.
var variants = supportedVariants()

func supportedVariants() []variant {
	var all []variant
	for {
		c := C.kernel_supported(C.size_t(len(all)))
		if c == nil {
			return all
		}
		all = append(all, variant{C.GoString(c.name), int(c.lanes), c})
	}
}

// fits reports whether v can transform frames of this size: a power of two that fills a tile.
func (v variant) fits(size int) bool {
	return size&(size-1) == 0 && size >= v.lanes*v.lanes && size <= maxTunedSize
}

type tunedPlan struct {
	variant       variant
	c             C.fft_plan
	integerWindow *C.float
}

func (v variant) newPlan(window []float64) spectrum {
	t := newTables(window, v.lanes)
	plan := C.fft_plan{
		rows:            C.size_t(t.rows),
		window:          cFloats(t.floatWindow),
		first_rows:      (*C.uint32_t)(&t.firstRows[0]),
		column_twiddles: cFloats(t.columnTwiddles),
		row_twiddles:    cFloats(t.rowTwiddles),
		work:            cFloats(t.work),
	}
	for pass, radix := range t.radices {
		plan.radix[pass] = C.uint8_t(radix)
	}
	return &tunedPlan{v, plan, cFloats(t.integerWindow)}
}

func (p *tunedPlan) accumulate(dst []float32, src iq.Block) Stats {
	plan := p.c
	if src.Format != iq.CF32 {
		plan.window = p.integerWindow
	}
	frames := C.size_t(src.Len() / len(dst))
	return goStats(C.accumulate(p.variant.c, plan, cFloats(dst), cBytes(src), C.sample_format(src.Format), frames))
}

func (v variant) measure(src iq.Block) Stats {
	whole := src.Len() &^ (v.lanes - 1)
	stats := goStats(C.measure(v.c, cBytes(src), C.sample_format(src.Format), C.size_t(whole)))
	var tail [16]complex64
	stats.observe(iq.Decode(tail[:], src.Slice(whole, src.Len())))
	return stats
}

func (v variant) filter(dst []complex64, src iq.Block, taps Taps, step int) {
	out := (*C.float)(unsafe.Pointer(unsafe.SliceData(dst)))
	C.filter(v.c, out, C.size_t(len(dst)), cBytes(src), C.sample_format(src.Format), C.size_t(step), cFloats(taps.Re), cFloats(taps.Im), C.size_t(len(taps.Re)))
}

func cFloats(s []float32) *C.float { return (*C.float)(unsafe.SliceData(s)) }

func cBytes(b iq.Block) *C.uint8_t { return (*C.uint8_t)(unsafe.SliceData(b.Data)) }

func goStats(s C.sample_stats) Stats {
	return Stats{Sum: complex(float64(s.sum_i), float64(s.sum_q)), Energy: float64(s.energy), Peak: float32(s.peak)}
}
