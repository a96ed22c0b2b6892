package capi

// // -rdynamic exports the function in logguard.c to SoapySDR's modules.
// #cgo LDFLAGS: -ldl -rdynamic
// #include <stdlib.h>
// #include "api.h"
import "C"

import (
	"cmp"
	"errors"
	"log/slog"
	"maps"
	"os"
	"sync"
	"time"
	"unsafe"
)

// LibraryVariable names the environment variable that overrides the library's path.
const LibraryVariable = "COEXISTD_SOAPY_LIBRARY"

// Load loads libSoapySDR, once. Nothing else here may be called unless it succeeded.
var Load = sync.OnceValue(func() error {
	if err := quietUHD(); err != nil {
		return err
	}
	path, free := cString(cmp.Or(os.Getenv(LibraryVariable), "libSoapySDR.so.0.8"))
	defer free()
	if reason := C.api_load(path); reason != nil {
		return errors.New(C.GoString(reason))
	}
	return nil
})

// quietUHD keeps UHD from printing to stderr, unless the user has asked it to.
// SoapyUHD passes its messages on to the log.
func quietUHD() (err error) {
	for name, value := range map[string]string{"UHD_LOG_CONSOLE_LEVEL": "off", "UHD_LOG_FASTPATH_DISABLE": "1"} {
		if _, set := os.LookupEnv(name); !set {
			err = errors.Join(err, os.Setenv(name, value))
		}
	}
	return err
}

// logDelay allows for UHD, which says from a thread of its own why it found nothing.
const logDelay = 100 * time.Millisecond

// Enumerate returns the arguments of every radio that matches args.
func Enumerate(args string, log *slog.Logger) ([]map[string]string, error) {
	c := newCaller(log)
	defer c.release()
	text, free := cString(args)
	defer free()
	list := C.api_enumerateStrArgs(c.state, text, &c.state.count)
	if err := c.thrown(); err != nil {
		return nil, err
	}
	defer C.api_free(unsafe.Pointer(list))
	var found []map[string]string
	for _, kwargs := range unsafe.Slice(list, c.state.count) {
		found = append(found, takeKwargs(kwargs))
	}
	if len(found) == 0 {
		time.Sleep(logDelay)
	}
	return found, nil
}

// Drivers maps each installed driver to the reason why it failed to register,
// or to "". Modules load with the first Enumerate or Make.
func Drivers() map[string]string {
	var n C.size_t
	modules := C.api_modules(&n)
	drivers := map[string]string{}
	for _, module := range takeStrings(modules, n) {
		path, free := cString(module)
		maps.Copy(drivers, takeKwargs(C.api_module_drivers(path)))
		free()
	}
	return drivers
}

func cString(s string) (text *C.char, free func()) {
	text = C.CString(s)
	return text, func() { C.free(unsafe.Pointer(text)) }
}

// The take functions copy a result to Go and free it.

func takeString(text *C.char) string {
	defer C.api_free(unsafe.Pointer(text))
	return C.GoString(text)
}

func takeStrings(list **C.char, n C.size_t) []string {
	if list == nil {
		return nil
	}
	defer C.api_free(unsafe.Pointer(list))
	var texts []string
	for _, text := range unsafe.Slice(list, n) {
		texts = append(texts, takeString(text))
	}
	return texts
}

func takeKwargs(kwargs C.SoapySDRKwargs) map[string]string {
	values := takeStrings(kwargs.vals, kwargs.size)
	pairs := map[string]string{}
	for i, key := range takeStrings(kwargs.keys, kwargs.size) {
		pairs[key] = values[i]
	}
	return pairs
}

// newKwargs copies pairs to C memory, which takeKwargs frees.
func newKwargs(pairs map[string]string) C.SoapySDRKwargs {
	array := func() **C.char {
		return (**C.char)(C.calloc(C.size_t(len(pairs)+1), C.size_t(unsafe.Sizeof(uintptr(0)))))
	}
	kwargs := C.SoapySDRKwargs{keys: array(), vals: array()}
	keys, values := unsafe.Slice(kwargs.keys, len(pairs)), unsafe.Slice(kwargs.vals, len(pairs))
	for key, value := range pairs {
		keys[kwargs.size], values[kwargs.size] = C.CString(key), C.CString(value)
		kwargs.size++
	}
	return kwargs
}
