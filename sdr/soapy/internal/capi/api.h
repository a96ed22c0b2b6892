// The part of SoapySDR 0.8's C API that coexistd calls, declared here so that
// the build needs no SoapySDR headers. With COEXISTD_REAL_HEADERS the types come
// from the real ones, which lets a test compare the two.
#ifndef COEXISTD_API_H
#define COEXISTD_API_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
	size_t size;
	char **keys;
	char **vals;
} api_kwargs;

typedef struct {
	double minimum;
	double maximum;
	double step;
} api_range;

enum { API_TX = 0, API_RX = 1, API_END_BURST = 2, API_HAS_TIME = 4 };
enum { API_TIMEOUT = -1, API_CORRUPTION = -3, API_OVERFLOW = -4, API_NOT_SUPPORTED = -5, API_TIME_ERROR = -6, API_UNDERFLOW = -7 };
enum { API_ERROR = 3, API_WARNING = 4, API_NOTICE = 5, API_DEBUG = 7, API_SSI = 9 };

#ifndef COEXISTD_REAL_HEADERS
typedef struct SoapySDRDevice SoapySDRDevice;
typedef struct SoapySDRStream SoapySDRStream;
typedef api_kwargs SoapySDRKwargs;
typedef api_range SoapySDRRange;
typedef unsigned SoapySDRLogLevel;
typedef void (*SoapySDRLogHandler)(SoapySDRLogLevel level, const char *message);
#endif

// Parameter lists that recur, each with the arguments that pass it on.
#define GET const SoapySDRDevice *d, int dir, size_t ch
#define SET SoapySDRDevice *d, int dir, size_t ch
#define CHANNEL d, dir, ch
#define STREAM SoapySDRDevice *d, SoapySDRStream *s

// X(result, name after "SoapySDRDevice_", parameters, arguments)
#define DEVICE_FUNCTIONS(X) \
	X(SoapySDRKwargs *, enumerateStrArgs, (const char *args, size_t *n), (args, n)) \
	X(SoapySDRDevice *, makeStrArgs, (const char *args), (args)) \
	X(int, unmake, (SoapySDRDevice *d), (d)) \
	X(char *, getDriverKey, (const SoapySDRDevice *d), (d)) \
	X(char *, getHardwareKey, (const SoapySDRDevice *d), (d)) \
	X(SoapySDRKwargs, getHardwareInfo, (const SoapySDRDevice *d), (d)) \
	X(size_t, getNumChannels, (const SoapySDRDevice *d, int dir), (d, dir)) \
	X(bool, hasHardwareTime, (const SoapySDRDevice *d, const char *what), (d, what)) \
	X(long long, getHardwareTime, (const SoapySDRDevice *d, const char *what), (d, what)) \
	X(bool, getFullDuplex, (GET), (CHANNEL)) \
	X(char **, getStreamFormats, (GET, size_t *n), (CHANNEL, n)) \
	X(char *, getNativeStreamFormat, (GET, double *scale), (CHANNEL, scale)) \
	X(char **, listAntennas, (GET, size_t *n), (CHANNEL, n)) \
	X(int, setAntenna, (SET, const char *name), (CHANNEL, name)) \
	X(char **, listGains, (GET, size_t *n), (CHANNEL, n)) \
	X(bool, hasGainMode, (GET), (CHANNEL)) \
	X(int, setGainMode, (SET, bool automatic), (CHANNEL, automatic)) \
	X(int, setGain, (SET, double value), (CHANNEL, value)) \
	X(int, setGainElement, (SET, const char *name, double value), (CHANNEL, name, value)) \
	X(double, getGain, (GET), (CHANNEL)) \
	X(SoapySDRRange, getGainRange, (GET), (CHANNEL)) \
	X(SoapySDRRange, getGainElementRange, (GET, const char *name), (CHANNEL, name)) \
	X(int, setFrequency, (SET, double value, const SoapySDRKwargs *args), (CHANNEL, value, args)) \
	X(double, getFrequency, (GET), (CHANNEL)) \
	X(SoapySDRRange *, getFrequencyRange, (GET, size_t *n), (CHANNEL, n)) \
	X(int, setSampleRate, (SET, double value), (CHANNEL, value)) \
	X(double, getSampleRate, (GET), (CHANNEL)) \
	X(SoapySDRRange *, getSampleRateRange, (GET, size_t *n), (CHANNEL, n)) \
	X(int, setBandwidth, (SET, double value), (CHANNEL, value)) \
	X(SoapySDRRange *, getBandwidthRange, (GET, size_t *n), (CHANNEL, n)) \
	X(char **, listChannelSensors, (GET, size_t *n), (CHANNEL, n)) \
	X(char *, readChannelSensor, (GET, const char *key), (CHANNEL, key)) \
	X(SoapySDRStream *, setupStream, \
	  (SoapySDRDevice *d, int dir, const char *format, const size_t *chans, size_t n, const SoapySDRKwargs *args), \
	  (d, dir, format, chans, n, args)) \
	X(int, closeStream, (STREAM), (d, s)) \
	X(size_t, getStreamMTU, (const SoapySDRDevice *d, SoapySDRStream *s), (d, s)) \
	X(int, activateStream, (STREAM, int flags, long long ns, size_t n), (d, s, flags, ns, n)) \
	X(int, deactivateStream, (STREAM, int flags, long long ns), (d, s, flags, ns)) \
	X(int, readStream, (STREAM, void *const *bufs, size_t n, int *flags, long long *ns, long us), (d, s, bufs, n, flags, ns, us)) \
	X(int, writeStream, (STREAM, const void *const *bufs, size_t n, int *flags, long long ns, long us), (d, s, bufs, n, flags, ns, us)) \
	X(int, readStreamStatus, (STREAM, size_t *mask, int *flags, long long *ns, long us), (d, s, mask, flags, ns, us)) \
	X(size_t, getNumDirectAccessBuffers, (STREAM), (d, s)) \
	X(int, getDirectAccessBufferAddrs, (STREAM, size_t slot, void **bufs), (d, s, slot, bufs)) \
	X(int, acquireReadBuffer, (STREAM, size_t *slot, const void **bufs, int *flags, long long *ns, long us), (d, s, slot, bufs, flags, ns, us)) \
	X(int, acquireWriteBuffer, (STREAM, size_t *slot, void **bufs, long us), (d, s, slot, bufs, us))

// X(result, name, parameters): functions that are only called from api.c.
#define OTHER_FUNCTIONS(X) \
	X(int, SoapySDRDevice_lastStatus, (void)) \
	X(const char *, SoapySDRDevice_lastError, (void)) \
	X(void, SoapySDRDevice_releaseReadBuffer, (STREAM, size_t slot)) \
	X(void, SoapySDRDevice_releaseWriteBuffer, (STREAM, size_t slot, size_t n, int *flags, long long ns)) \
	X(char **, SoapySDR_listModules, (size_t *n)) \
	X(SoapySDRKwargs, SoapySDR_getLoaderResult, (const char *path)) \
	X(void, SoapySDR_registerLogHandler, (SoapySDRLogHandler handler)) \
	X(void, SoapySDR_setLogLevel, (SoapySDRLogLevel level)) \
	X(void, SoapySDR_vlogf, (SoapySDRLogLevel level, const char *format, va_list args)) \
	X(void, SoapySDR_free, (void *p))

// A call_state carries the inputs and outputs that every call shares.
// SoapySDR's last error is thread-local and goroutines change threads, so the
// error is copied here before the call returns to Go.
typedef struct {
	uintptr_t logger;
	bool threw;        // message is the exception's
	bool logged_error; // message is the first error that the driver logged
	bool lost_packet;
	char message[512];

	// Out-parameters. They live in C memory so that streaming allocates nothing.
	size_t count;
	int flags;
	long long time_ns;
	void *buffer;
} call_state;

#define UNWRAP(...) __VA_ARGS__
#define DECLARE(result, name, parameters, arguments) result api_##name(call_state *c, UNWRAP parameters);
DEVICE_FUNCTIONS(DECLARE)

// api_load returns NULL, or the reason why the library cannot be used.
const char *api_load(const char *path);
void api_log_debug(void);
void api_vlogf(SoapySDRLogLevel level, const char *format, va_list args);
void api_free(void *p);
char **api_modules(size_t *n);
SoapySDRKwargs api_module_drivers(const char *path);
int api_read(call_state *c, STREAM, void *buffer, size_t n, long us);
int api_write(call_state *c, STREAM, const void *buffer, size_t n, long us);
int api_take_slot(call_state *c, STREAM, long us);
void api_queue_slot(call_state *c, STREAM, size_t slot, size_t n);

#endif
