//go:build bench && cgo

package peer

/*
#include <volk/volk.h>

enum { FROM_CS8, FROM_CS16, COMPLEX_BY_REAL, REAL_BY_REAL, MAGNITUDE_SQUARED, ADD };

static volk_func_desc_t describe(int kernel)
{
	switch (kernel) {
	case FROM_CS8: return volk_8i_s32f_convert_32f_get_func_desc();
	case FROM_CS16: return volk_16i_s32f_convert_32f_get_func_desc();
	case COMPLEX_BY_REAL: return volk_32fc_32f_multiply_32fc_get_func_desc();
	case REAL_BY_REAL: return volk_32f_x2_multiply_32f_get_func_desc();
	case MAGNITUDE_SQUARED: return volk_32fc_magnitude_squared_32f_get_func_desc();
	default: return volk_32f_x2_add_32f_get_func_desc();
	}
}

static void exercise(int kernel, const char *impl, void *out, void *a, void *b, unsigned samples)
{
	for (int repeat = 0; repeat < 50; repeat++) {
		switch (kernel) {
		case FROM_CS8: volk_8i_s32f_convert_32f_manual(out, a, 128, 2 * samples, impl); break;
		case FROM_CS16: volk_16i_s32f_convert_32f_manual(out, a, 32768, 2 * samples, impl); break;
		case COMPLEX_BY_REAL: volk_32fc_32f_multiply_32fc_manual(out, a, b, samples, impl); break;
		case REAL_BY_REAL: volk_32f_x2_multiply_32f_manual(out, a, b, 2 * samples, impl); break;
		case MAGNITUDE_SQUARED: volk_32fc_magnitude_squared_32f_manual(out, a, samples, impl); break;
		default: volk_32f_x2_add_32f_manual(out, a, b, samples, impl);
		}
	}
}
*/
import "C"

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unsafe"
)

var kernelNames = [...]string{
	C.FROM_CS8:          "volk_8i_s32f_convert_32f",
	C.FROM_CS16:         "volk_16i_s32f_convert_32f",
	C.COMPLEX_BY_REAL:   "volk_32fc_32f_multiply_32fc",
	C.REAL_BY_REAL:      "volk_32f_x2_multiply_32f",
	C.MAGNITUDE_SQUARED: "volk_32fc_magnitude_squared_32f",
	C.ADD:               "volk_32f_x2_add_32f",
}

// ChooseKernels times every implementation of the VOLK kernels in use, and points
// VOLK at a profile of the fastest, which it writes under dir and returns. Call
// it before any Accumulate, and pass only aligned buffers afterwards.
//
// VOLK's own volk_profile times each implementation once, so on a busy machine
// it picks slow ones, which would flatter our ratios.
func ChooseKernels(dir string) (string, error) {
	var profile strings.Builder
	for kernel, name := range kernelNames {
		best := fastest(C.int(kernel))
		fmt.Fprintln(&profile, name, best, best)
	}
	if err := os.Mkdir(filepath.Join(dir, "volk"), 0o700); err != nil {
		return "", err
	}
	if err := os.WriteFile(filepath.Join(dir, "volk", "volk_config"), []byte(profile.String()), 0o600); err != nil {
		return "", err
	}
	return profile.String(), os.Setenv("VOLK_CONFIGPATH", dir)
}

func fastest(kernel C.int) string {
	const samples, rounds = 1024, 101
	var buffers [3]unsafe.Pointer
	for i := range buffers {
		buffer := floats(2 * samples)
		clear(unsafe.Slice(buffer, 2*samples))
		buffers[i] = unsafe.Pointer(buffer)
		defer C.volk_free(buffers[i])
	}
	timed := func(impl *C.char, samples C.uint) time.Duration {
		start := time.Now()
		C.exercise(kernel, impl, buffers[0], buffers[1], buffers[2], samples)
		return time.Since(start)
	}

	description := C.describe(kernel)
	impls := unsafe.Slice(description.impl_names, description.n_impls)
	times := make([][]time.Duration, len(impls))
	for range rounds {
		for i, impl := range impls {
			// A run of no samples costs only the look-up by name, which Accumulate does not pay.
			times[i] = append(times[i], timed(impl, samples)-timed(impl, 0))
		}
	}
	medians := make([]time.Duration, len(impls))
	for i := range times {
		slices.Sort(times[i])
		// ORC's calls have a large fixed cost, which the subtraction would hide.
		if medians[i] = times[i][rounds/2]; C.GoString(impls[i]) == "u_orc" {
			medians[i] += timed(impls[i], 0)
		}
	}
	return C.GoString(impls[slices.Index(medians, slices.Min(medians))])
}
