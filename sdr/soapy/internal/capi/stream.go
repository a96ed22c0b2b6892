package capi

// #include "api.h"
import "C"

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"
	"unsafe"

	"github.com/coexistd/coexistd/iq"
)

// A Code is a stream call's negative result.
type Code int

// The codes that callers tell apart.
const (
	Timeout      Code = C.API_TIMEOUT
	Corruption   Code = C.API_CORRUPTION
	Overflow     Code = C.API_OVERFLOW
	NotSupported Code = C.API_NOT_SUPPORTED
	TimeError    Code = C.API_TIME_ERROR
	Underflow    Code = C.API_UNDERFLOW
)

func (c Code) Error() string {
	names := []string{"timeout", "stream error", "corruption", "overflow", "not supported", "time error", "underflow"}
	if i := int(-c) - 1; i >= 0 && i < len(names) {
		return "the driver reports: " + names[i]
	}
	return fmt.Sprintf("the driver returned code %d", int(c))
}

// A Stream carries the samples of one channel.
type Stream struct {
	d      *Device
	ptr    *C.SoapySDRStream
	format iq.Format
	// MTU is the number of samples in the driver's unit of transfer.
	MTU int
}

// maxMTU is far above any driver's, and keeps a wild answer from sizing a buffer.
const maxMTU = 1 << 22

// Setup opens the channel's stream.
func (c Channel) Setup(format iq.Format, args map[string]string) (*Stream, error) {
	name, free := cString(strings.ToUpper(format.String()))
	defer free()
	kwargs := newKwargs(args)
	defer takeKwargs(kwargs)
	var first C.size_t
	ptr := C.api_setupStream(c.d.state, c.d.ptr, c.dir, name, &first, 1, &kwargs)
	if ptr == nil {
		return nil, cmp.Or(c.d.thrown(), errors.New("the driver made no stream"))
	}
	mtu := answer(c.d, C.api_getStreamMTU(c.d.state, c.d.ptr, ptr))
	return &Stream{c.d, ptr, format, int(min(max(mtu, 1), maxMTU))}, nil
}

// Close releases the stream, which must be inactive, and whatever it has queued.
func (s *Stream) Close() error { return s.d.outcome(C.api_closeStream(s.d.state, s.d.ptr, s.ptr)) }

// Activate starts continuous streaming.
func (s *Stream) Activate() error {
	return s.d.outcome(C.api_activateStream(s.d.state, s.d.ptr, s.ptr, 0, 0, 0))
}

// Deactivate stops streaming.
func (s *Stream) Deactivate() error {
	return s.d.outcome(C.api_deactivateStream(s.d.state, s.d.ptr, s.ptr, 0, 0))
}

// count interprets the result of a call that returns a number of samples.
func (s *Stream) count(result C.int) (int, error) {
	if result >= 0 {
		return int(result), nil
	}
	return 0, cmp.Or[error](s.d.thrown(), Code(result))
}

func micros(d time.Duration) C.long { return C.long(max(d, 0).Microseconds()) }

// A Delivery is the result of one read.
type Delivery struct {
	iq.Block
	// TimeNs is the radio's time of the first sample, if Stamped.
	TimeNs  int64
	Stamped bool
	// AfterGap is set where a network packet was lost before these samples.
	AfterGap bool
}

// Read fills the start of dst, which must not be empty.
func (s *Stream) Read(dst iq.Block, timeout time.Duration) (Delivery, error) {
	state := s.d.state
	n, err := s.count(C.api_read(state, s.d.ptr, s.ptr, unsafe.Pointer(&dst.Data[0]), C.size_t(dst.Len()), micros(timeout)))
	return Delivery{
		Block:    dst.Slice(0, min(n, dst.Len())),
		TimeNs:   int64(state.time_ns),
		Stamped:  state.flags&C.API_HAS_TIME != 0,
		AfterGap: bool(state.lost_packet),
	}, err
}

// Marks go with a write.
type Marks struct {
	EndBurst bool
	// TimeNs is the radio's time for the first sample, if Timed.
	Timed  bool
	TimeNs int64
}

// Write sends the start of src, which must not be empty, and returns how many samples that was.
func (s *Stream) Write(src iq.Block, marks Marks, timeout time.Duration) (int, error) {
	s.d.state.flags, s.d.state.time_ns = 0, C.longlong(marks.TimeNs)
	if marks.EndBurst {
		s.d.state.flags |= C.API_END_BURST
	}
	if marks.Timed {
		s.d.state.flags |= C.API_HAS_TIME
	}
	n, err := s.count(C.api_write(s.d.state, s.d.ptr, s.ptr, unsafe.Pointer(&src.Data[0]), C.size_t(src.Len()), micros(timeout)))
	return min(n, src.Len()), err
}

// Status returns the transmitter's next event: the end of a burst, or a Code.
func (s *Stream) Status(timeout time.Duration) (burstEnded bool, err error) {
	state := s.d.state
	state.flags = 0
	_, err = s.count(C.api_readStreamStatus(state, s.d.ptr, s.ptr, &state.count, &state.flags, &state.time_ns, micros(timeout)))
	return err == nil && state.flags&C.API_END_BURST != 0, err
}

// Slots returns the driver's own buffers, or nil if it does not share them.
// They hold the native format, and are valid until Close.
func (s *Stream) Slots() []iq.Block {
	state := s.d.state
	var slots []iq.Block
	for i := range answer(s.d, C.api_getNumDirectAccessBuffers(state, s.d.ptr, s.ptr)) {
		if C.api_getDirectAccessBufferAddrs(state, s.d.ptr, s.ptr, i, &state.buffer) != 0 || state.buffer == nil {
			return nil
		}
		slots = append(slots, s.view(s.MTU))
	}
	return slots
}

func (s *Stream) view(n int) iq.Block {
	return iq.Block{Format: s.format, Data: unsafe.Slice((*byte)(s.d.state.buffer), n*s.format.Size())}
}

// TakeSlot acquires the next received slot and releases it in the same breath.
// The driver overwrites it once it has gone round the others.
func (s *Stream) TakeSlot(timeout time.Duration) (iq.Block, error) {
	n, err := s.count(C.api_take_slot(s.d.state, s.d.ptr, s.ptr, micros(timeout)))
	return s.view(n), err
}

// ClaimSlot acquires the next slot to transmit from, and returns its index.
func (s *Stream) ClaimSlot(timeout time.Duration) (int, error) {
	state := s.d.state
	_, err := s.count(C.api_acquireWriteBuffer(state, s.d.ptr, s.ptr, &state.count, &state.buffer, micros(timeout)))
	return int(state.count), err
}

// QueueSlot releases a full slot for transmission.
func (s *Stream) QueueSlot(index int) error {
	C.api_queue_slot(s.d.state, s.d.ptr, s.ptr, C.size_t(index), C.size_t(s.MTU))
	return s.d.thrown()
}
