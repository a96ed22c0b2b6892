//go:build cgo

// SoapyHackRF logs a failure to tune or to set a gain element with the format
// "hackrf_set_...(%f) returned %s", but passes an integer for the %f. printf then
// takes that integer for the string's address, and the process crashes with the
// transmitter still on. Unplugging the radio is enough to get there.
//
// The program therefore exports its own SoapySDR::vlogf, which modules bind to
// in preference to the library's, and logs those messages without their arguments.
#include "api.h"

#include <stdio.h>
#include <string.h>

// The C++ name depends on what va_list is.
#if defined(__x86_64__)
#define VA_LIST "P13__va_list_tag"
#elif defined(__aarch64__) || defined(__arm__)
#define VA_LIST "St9__va_list"
#elif defined(__riscv)
#define VA_LIST "Pv"
#else
#define VA_LIST "Pc"
#endif

__attribute__((weak, visibility("default"))) void guarded_vlogf(SoapySDRLogLevel level, const char *format, va_list args)
	__asm__("_ZN8SoapySDR5vlogfE16SoapySDRLogLevelPKc" VA_LIST);

void guarded_vlogf(SoapySDRLogLevel level, const char *format, va_list args)
{
	static const char prefix[] = "hackrf_set_";
	const char *flaw = strncmp(format, prefix, strlen(prefix)) == 0 ? strstr(format, "(%f) returned %s") : NULL;
	char safe[128];
	if (flaw) {
		snprintf(safe, sizeof safe, "%.*s failed", (int)(flaw - format), format);
		format = safe;
	}
	api_vlogf(level, format, args);
}
