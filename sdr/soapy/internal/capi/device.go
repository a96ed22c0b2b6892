package capi

// #include "api.h"
import "C"

import (
	"cmp"
	"errors"
	"log/slog"
	"unsafe"
)

// Direction selects the receiver or the transmitter.
type Direction int

// The two directions.
const (
	TX Direction = C.API_TX
	RX Direction = C.API_RX
)

func (d Direction) String() string {
	if d == TX {
		return "transmit"
	}
	return "receive"
}

// A Range is a span of settings. Step is 0 where the driver does not tell.
type Range struct{ Min, Max, Step float64 }

// A Device is a SoapySDR device, for one goroutine at a time.
//
// Commands return their error. Queries come in long runs, so a failed one
// returns the zero value and leaves its error to QueryError.
type Device struct {
	*caller
	ptr      *C.SoapySDRDevice
	queryErr error
}

// Make opens the first radio that matches args.
func Make(args string, log *slog.Logger) (*Device, error) {
	c := newCaller(log)
	text, free := cString(args)
	defer free()
	ptr := C.api_makeStrArgs(c.state, text)
	if ptr == nil {
		defer c.release()
		return nil, cmp.Or(c.thrown(), errors.New("the driver made no device"))
	}
	return &Device{caller: c, ptr: ptr}, nil
}

// ID is the same for two Devices that share a radio, as a second Make does with the first.
func (d *Device) ID() uintptr { return uintptr(unsafe.Pointer(d.ptr)) }

// Unmake releases the device, which must not be used again.
func (d *Device) Unmake() error {
	defer d.release()
	C.api_unmake(d.state, d.ptr)
	return d.thrown()
}

// QueryError returns the first error of the queries since it was last called.
func (d *Device) QueryError() error {
	err := d.queryErr
	d.queryErr = nil
	return err
}

// answer filters a query's result: after an exception, the C API returns NaN, SIZE_MAX or even true.
func answer[T any](d *Device, result T) T {
	if err := d.thrown(); err != nil {
		d.queryErr = cmp.Or(d.queryErr, err)
		var zero T
		return zero
	}
	return result
}

func (d *Device) strings(list **C.char) []string { return takeStrings(answer(d, list), d.state.count) }

func (d *Device) ranges(list *C.SoapySDRRange) []Range {
	if answer(d, list) == nil {
		return nil
	}
	defer C.api_free(unsafe.Pointer(list))
	var ranges []Range
	for _, r := range unsafe.Slice(list, d.state.count) {
		ranges = append(ranges, toRange(r))
	}
	return ranges
}

func toRange(r C.SoapySDRRange) Range {
	return Range{float64(r.minimum), float64(r.maximum), float64(r.step)}
}

// DriverKey names the driver, or for UHD the family of the radio.
func (d *Device) DriverKey() string { return takeString(answer(d, C.api_getDriverKey(d.state, d.ptr))) }

// HardwareKey names the model.
func (d *Device) HardwareKey() string {
	return takeString(answer(d, C.api_getHardwareKey(d.state, d.ptr)))
}

// HardwareInfo returns serial numbers and versions, under the driver's own keys.
func (d *Device) HardwareInfo() map[string]string {
	return takeKwargs(answer(d, C.api_getHardwareInfo(d.state, d.ptr)))
}

// mainClock is the empty C string, by which SoapySDR knows the clock that stamps samples.
var mainClock = new(C.char)

// HasTime reports whether the radio has a clock.
func (d *Device) HasTime() bool {
	return bool(answer(d, C.api_hasHardwareTime(d.state, d.ptr, mainClock)))
}

// TimeNs reads the radio's clock.
func (d *Device) TimeNs() int64 {
	return int64(answer(d, C.api_getHardwareTime(d.state, d.ptr, mainClock)))
}

// Channel returns channel 0 of one direction, which need not exist.
func (d *Device) Channel(dir Direction) Channel { return Channel{d, C.int(dir)} }
