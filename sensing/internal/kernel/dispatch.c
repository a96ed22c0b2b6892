//go:build cgo

// The choice of instruction set. This file is compiled for the baseline
// processor, since it runs before anything is known about the real one.
#include "kernel.h"

extern const kernel_variant kernel_avx512, kernel_avx2, kernel_neon, kernel_generic;

const kernel_variant *kernel_supported(size_t rank)
{
	const kernel_variant *supported[4] = {NULL};
	size_t count = 0;

#if defined(__x86_64__)
	// These also check that the operating system saves the wide registers.
	__builtin_cpu_init();
	if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
		if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
			supported[count++] = &kernel_avx512;
		supported[count++] = &kernel_avx2;
	}
#endif
#if defined(__aarch64__)
	supported[count++] = &kernel_neon;
#else
	supported[count++] = &kernel_generic;
#endif
	return rank < count ? supported[rank] : NULL;
}
