package capi

// #include <stdlib.h>
// #include "api.h"
import "C"

import (
	"context"
	"errors"
	"log/slog"
	"runtime/cgo"
	"slices"
	"strings"
	"sync"
	"unsafe"
)

// A caller makes calls from one goroutine at a time, and receives what they log.
type caller struct {
	state *C.call_state
	log   *slog.Logger
	// strays holds errors logged by the driver's own threads. live guards it.
	strays []string
}

// maxStrays bounds the errors kept for an owner who never asks for them.
const maxStrays = 16

// live lists the callers, oldest first. SoapySDR has one log handler for the
// whole process, so a message from a driver's own thread could belong to any.
var live struct {
	sync.Mutex
	callers []*caller
}

func newCaller(log *slog.Logger) *caller {
	c := &caller{state: (*C.call_state)(C.calloc(1, C.sizeof_call_state)), log: log}
	c.state.logger = C.uintptr_t(cgo.NewHandle(c))
	if log.Enabled(context.Background(), slog.LevelDebug) {
		C.api_log_debug()
	}
	live.Lock()
	defer live.Unlock()
	live.callers = append(live.callers, c)
	return c
}

func (c *caller) release() {
	live.Lock()
	defer live.Unlock()
	live.callers = slices.DeleteFunc(live.callers, func(other *caller) bool { return other == c })
	cgo.Handle(c.state.logger).Delete()
	C.free(unsafe.Pointer(c.state))
	c.state = nil
}

// thrown returns the exception that ended the last call, if one did.
func (c *caller) thrown() error {
	if !c.state.threw {
		return nil
	}
	return errors.New(c.message())
}

// outcome judges the last call by its code, its exception and its log. Some
// drivers log a failure and then return success.
func (c *caller) outcome(code C.int) error {
	if c.state.threw || c.state.logged_error {
		return errors.New(c.message())
	}
	if code != 0 {
		return Code(code)
	}
	return nil
}

func (c *caller) message() string { return strings.TrimSpace(C.GoString(&c.state.message[0])) }

// StrayErrors returns the errors that drivers' own threads have logged since
// it was last called. They may concern another radio in this process.
func (c *caller) StrayErrors() []string {
	live.Lock()
	defer live.Unlock()
	strays := c.strays
	c.strays = nil
	return strays
}

//export coexistdDriverLog
func coexistdDriverLog(handle C.uintptr_t, level C.uint, message *C.char) {
	text := strings.TrimSpace(C.GoString(message))
	var log *slog.Logger
	if handle != 0 {
		log = cgo.Handle(handle).Value().(*caller).log
	} else if log = noteStray(text, level <= C.API_ERROR); log == nil {
		return
	}
	log.Log(context.Background(), slogLevel(level), "driver says", "text", text)
}

// noteStray returns the logger of the newest caller, or nil if there is none.
func noteStray(text string, isError bool) (log *slog.Logger) {
	live.Lock()
	defer live.Unlock()
	for _, c := range live.callers {
		if isError && len(c.strays) < maxStrays {
			c.strays = append(c.strays, text)
		}
		log = c.log
	}
	return log
}

// slogLevel counts drivers' "info" as debug: they repeat it with every attempt
// to open a radio and with every stream.
func slogLevel(level C.uint) slog.Level {
	switch {
	case level <= C.API_ERROR:
		return slog.LevelError
	case level == C.API_WARNING:
		return slog.LevelWarn
	case level == C.API_NOTICE:
		return slog.LevelInfo
	default:
		return slog.LevelDebug
	}
}
