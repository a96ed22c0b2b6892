package standin

// #include "src/air.h"
import "C"

// A Fault is a way for a radio to misbehave until it is healed.
type Fault uint32

// The faults. From GainIgnored on, they only affect a full-duplex radio.
const (
	// Absent hides the radio from those who have not opened it yet.
	Absent Fault = C.FAULT_ABSENT
	// Busy makes it look as if another process had the radio open.
	Busy Fault = C.FAULT_BUSY
	// Timeouts stops both streams, while all other calls still succeed.
	Timeouts Fault = C.FAULT_TIMEOUTS
	// Overflows makes every read of a USRP overflow, and floods a HackRF's driver with blocks.
	Overflows Fault = C.FAULT_OVERFLOWS
	// GainLogged leaves gains as they were. The driver logs that, and returns success.
	GainLogged Fault = C.FAULT_GAIN_LOGGED
	// GainIgnored leaves gains as they were, without a word.
	GainIgnored Fault = C.FAULT_GAIN_IGNORED
	// NoLock keeps the lo_locked sensors false.
	NoLock Fault = C.FAULT_NO_LOCK
	// NoAck leaves the ends of bursts unacknowledged.
	NoAck Fault = C.FAULT_NO_ACK
	// StampsBehind stamps samples an hour behind the radio's clock.
	StampsBehind Fault = C.FAULT_STAMPS_BEHIND
	// NoFirmware makes UHD warn that it lacks the image for a USRP, and not list it.
	NoFirmware Fault = C.FAULT_NO_FIRMWARE
)

// A Call is a kind of request to the radio.
type Call uint32

// The calls. A HackRF's driver makes no Read or Write calls, and starting or
// stopping a USRP's transmitter is no call.
const (
	Open  Call = C.CALL_OPEN
	Rate  Call = C.CALL_RATE
	Tune  Call = C.CALL_TUNE
	Gain  Call = C.CALL_GAIN
	Start Call = C.CALL_START
	Stop  Call = C.CALL_STOP
	Read  Call = C.CALL_READ
	Write Call = C.CALL_WRITE
	// Clock reads the radio's time. The answer to one that hangs is as old as the call.
	Clock Call = C.CALL_CLOCK
)

// Inject switches a fault on.
func (r *Radio) Inject(f Fault) { shared(&r.air.faults).Or(uint32(f)) }

// Hang makes calls of one kind block until Heal.
func (r *Radio) Hang(c Call) { shared(&r.air.hanging).Or(1 << c) }

// Fail makes calls of one kind fail. A USRP throws. A HackRF returns a USB
// error, which its driver throws for Open and Rate, and otherwise logs.
func (r *Radio) Fail(c Call) { shared(&r.air.failing).Or(1 << c) }

// Unplug takes the radio's power away. An open handle stays dead for good: its
// streams time out and its other calls fail. Heal plugs the radio in again.
func (r *Radio) Unplug() {
	r.Inject(Absent)
	shared(&r.air.unplugs).Add(1)
	for _, flag := range []*C.uint32_t{&r.air.keyed, &r.air.powered, &r.air.receiving, &r.air.amp} {
		shared(flag).Store(0)
	}
	if err := r.log.cut(Now()); err != nil {
		r.t.Error(err)
	}
}

// Heal ends all faults, hangs and failures, and plugs the radio in.
func (r *Radio) Heal() {
	for _, mask := range []*C.uint32_t{&r.air.faults, &r.air.failing, &r.air.hanging} {
		shared(mask).Store(0)
	}
}

// Calls returns how many calls of one kind have begun.
func (r *Radio) Calls(c Call) int { return int(shared(&r.air.calls[c]).Load()) }
