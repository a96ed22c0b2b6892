// This compiles only if api.h agrees with SoapySDR's own headers.
#include <SoapySDR/Constants.h>
#include <SoapySDR/Device.h>
#include <SoapySDR/Errors.h>
#include <SoapySDR/Logger.h>
#include <SoapySDR/Modules.h>

#define COEXISTD_REAL_HEADERS
#include "../api.h"

#define SAME_TYPE(a, b) _Static_assert(__builtin_types_compatible_p(a, b), #a);
#define CHECK_OTHER(result, name, parameters) SAME_TYPE(__typeof__(&name), result(*) parameters)
#define CHECK_DEVICE(result, name, parameters, arguments) CHECK_OTHER(result, SoapySDRDevice_##name, parameters)
DEVICE_FUNCTIONS(CHECK_DEVICE)
OTHER_FUNCTIONS(CHECK_OTHER)

SAME_TYPE(SoapySDRLogLevel, unsigned)
SAME_TYPE(SoapySDRLogHandler, void (*)(SoapySDRLogLevel, const char *))

#define SAME_FIELD(ours, theirs, field) \
	_Static_assert(sizeof(ours) == sizeof(theirs) && offsetof(ours, field) == offsetof(theirs, field), #field); \
	SAME_TYPE(__typeof__(((ours *)0)->field), __typeof__(((theirs *)0)->field))
SAME_FIELD(api_kwargs, SoapySDRKwargs, size)
SAME_FIELD(api_kwargs, SoapySDRKwargs, keys)
SAME_FIELD(api_kwargs, SoapySDRKwargs, vals)
SAME_FIELD(api_range, SoapySDRRange, minimum)
SAME_FIELD(api_range, SoapySDRRange, maximum)
SAME_FIELD(api_range, SoapySDRRange, step)

#define SAME_VALUE(name) _Static_assert((int)API_##name == (int)SOAPY_SDR_##name, #name);
SAME_VALUE(TX)
SAME_VALUE(RX)
SAME_VALUE(END_BURST)
SAME_VALUE(HAS_TIME)
SAME_VALUE(TIMEOUT)
SAME_VALUE(CORRUPTION)
SAME_VALUE(OVERFLOW)
SAME_VALUE(NOT_SUPPORTED)
SAME_VALUE(TIME_ERROR)
SAME_VALUE(UNDERFLOW)
SAME_VALUE(ERROR)
SAME_VALUE(WARNING)
SAME_VALUE(NOTICE)
SAME_VALUE(DEBUG)
SAME_VALUE(SSI)
