//go:build cgo

#define _GNU_SOURCE
#include "api.h"

#include <dlfcn.h>
#include <stdio.h>

#include "_cgo_export.h"

#define DEVICE_POINTER(result, name, parameters, arguments) static result(*SoapySDRDevice_##name) parameters;
#define OTHER_POINTER(result, name, parameters) static result(*name) parameters;
DEVICE_FUNCTIONS(DEVICE_POINTER)
OTHER_FUNCTIONS(OTHER_POINTER)

// The call that this thread is in. The log handler runs on the thread that
// logs, so this ties a message to the call that caused it.
static __thread call_state *current;

static void on_log(SoapySDRLogLevel level, const char *message)
{
	call_state *c = current;
	if (c && level <= API_ERROR && !c->logged_error) {
		c->logged_error = true;
		snprintf(c->message, sizeof c->message, "%s", message);
	}
	if (c && level == API_SSI && message[0] == 'S')
		c->lost_packet = true;
	coexistdDriverLog(c ? c->logger : 0, level, (char *)message);
}

static void begin(call_state *c)
{
	c->threw = c->logged_error = c->lost_packet = false;
	current = c;
}

static void end(call_state *c)
{
	current = NULL;
	if (SoapySDRDevice_lastStatus() == 0)
		return;
	c->threw = true;
	snprintf(c->message, sizeof c->message, "%s", SoapySDRDevice_lastError());
}

#define DEFINE(result, name, parameters, arguments) \
	result api_##name(call_state *c, UNWRAP parameters) \
	{ \
		begin(c); \
		result r = SoapySDRDevice_##name arguments; \
		end(c); \
		return r; \
	}
DEVICE_FUNCTIONS(DEFINE)

#define RESOLVE(name) \
	if (!(*(void **)&name = dlsym(library, #name))) \
		return "it lacks " #name;
#define RESOLVE_DEVICE(result, name, parameters, arguments) RESOLVE(SoapySDRDevice_##name)
#define RESOLVE_OTHER(result, name, parameters) RESOLVE(name)

const char *api_load(const char *path)
{
	static char reason[512];
	// Global, for modules that leave SoapySDR's symbols to the program.
	void *library = dlopen(path, RTLD_NOW | RTLD_GLOBAL);
	if (!library) {
		snprintf(reason, sizeof reason, "%s", dlerror());
		return reason;
	}
	DEVICE_FUNCTIONS(RESOLVE_DEVICE)
	OTHER_FUNCTIONS(RESOLVE_OTHER)
	SoapySDR_registerLogHandler(on_log);
	// Whatever SOAPY_SDR_LOG_LEVEL says: some failures show only in the log.
	SoapySDR_setLogLevel(API_NOTICE);
	return NULL;
}

void api_vlogf(SoapySDRLogLevel level, const char *format, va_list args)
{
	// Another part of the program may be using SoapySDR before api_load.
	__typeof__(SoapySDR_vlogf) vlogf = SoapySDR_vlogf ? SoapySDR_vlogf : dlsym(RTLD_DEFAULT, "SoapySDR_vlogf");
	if (vlogf)
		vlogf(level, format, args);
}

void api_log_debug(void) { SoapySDR_setLogLevel(API_DEBUG); }
void api_free(void *p) { SoapySDR_free(p); }
char **api_modules(size_t *n) { return SoapySDR_listModules(n); }
SoapySDRKwargs api_module_drivers(const char *path) { return SoapySDR_getLoaderResult(path); }

int api_read(call_state *c, STREAM, void *buffer, size_t n, long us)
{
	c->flags = 0; // drivers act on incoming flags
	return api_readStream(c, d, s, &buffer, n, &c->flags, &c->time_ns, us);
}

int api_write(call_state *c, STREAM, const void *buffer, size_t n, long us)
{
	return api_writeStream(c, d, s, &buffer, n, &c->flags, c->time_ns, us);
}

int api_take_slot(call_state *c, STREAM, long us)
{
	c->flags = 0;
	int n = api_acquireReadBuffer(c, d, s, &c->count, (const void **)&c->buffer, &c->flags, &c->time_ns, us);
	if (n >= 0)
		SoapySDRDevice_releaseReadBuffer(d, s, c->count);
	return n;
}

void api_queue_slot(call_state *c, STREAM, size_t slot, size_t n)
{
	c->flags = 0;
	begin(c);
	SoapySDRDevice_releaseWriteBuffer(d, s, slot, n, &c->flags, 0);
	end(c);
}
