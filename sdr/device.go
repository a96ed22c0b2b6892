// Package sdr owns what coexistd asks of a radio, and the calibration that turns
// a radio's dBFS into dBm. The back ends are its subpackages: soapy for
// hardware, sim for simulated air and iqfile for recordings.
package sdr

import (
	"errors"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/units"
)

// A Device is an open radio with a fixed sample rate and receive gain. It is
// silent and deaf until Key and Listen. One goroutine owns it.
//
// The methods say what should happen on the air, and each back end does what
// its driver needs to make that true. After an error other than ErrOverflow,
// the owner should Mute and Close the device and open it anew.
type Device interface {
	// Info describes the radio as it was opened.
	Info() Info

	// Listen tunes and starts the receiver. Every sample that Read returns
	// afterwards was taken after this call began and after the tuner settled,
	// also when the frequency did not change. While a half-duplex radio is
	// keyed, Listen and Read return ErrHalfDuplex.
	Listen(center units.Hertz) error
	// Read waits for the next samples and returns at least one and at most
	// limit. The block is valid until the next call on the device. A recording
	// that has run out returns io.EOF.
	Read(limit int) (iq.Block, error)
	// Rest ends the listening, so that unread samples are no overflow.
	Rest() error

	// Key readies the transmitter for a burst at one of Info.TXGains; the burst
	// starts with the first Write. On a half-duplex radio it stops the receiver.
	// Calling it during a burst, with the same center, changes the gain at once.
	Key(center units.Hertz, gain units.Decibel) error
	// Write queues all of samples for the air, right behind those before them.
	// It blocks only when well over Timing.Lead is queued. Components beyond ±1
	// saturate.
	Write(samples []complex64) error
	// Drain ends the burst and returns when its last sample has been radiated.
	Drain() error
	// Mute ends the burst as fast as the radio can, discarding what is queued,
	// and returns when it is silent. Drain and Mute do nothing outside a burst.
	Mute() error

	// Close mutes and releases the radio. Closing twice is harmless.
	Close() error
}

// A DeadlineWriter is a Device that can keep samples off the air once their time has passed.
type DeadlineWriter interface {
	// WriteBy is Write for samples that must have left when clock reads deadline.
	// It queues as many as can, and returns how many that is. Running out of time
	// is no error. Where Timing.DropsLate is set, the deadline holds wherever the
	// process is frozen. Elsewhere a frozen process can still send what its driver
	// already held, and the one write that it had just found to be in time.
	WriteBy(samples []complex64, clock Clock, deadline time.Duration) (int, error)
}

// A PowerDowner is a Device whose transmitter may leak a carrier between bursts.
type PowerDowner interface {
	// PowerDown mutes, goes to the least gain, and switches the transmitter off as
	// far as its driver allows. It is for a link that is muted or leaves, not for
	// every frame: it and the next Key may be slow. Repeating it costs nothing.
	PowerDown() error
}

// Errors that mean the same on every back end. Match them with errors.Is.
var (
	// ErrOverflow reports a gap: samples were lost, and the next Read carries on after it.
	ErrOverflow = errors.New("receiver overflow")
	// ErrTimeout reports a stream that has stalled, as those of unplugged radios do.
	ErrTimeout = errors.New("the radio's stream timed out")
	// ErrHalfDuplex reports an attempt to receive during a half-duplex radio's burst.
	ErrHalfDuplex = errors.New("a half-duplex radio cannot receive while it transmits")
	// ErrReceiveOnly reports an attempt to key a radio that has no transmitter open.
	ErrReceiveOnly = errors.New("the radio is receive-only")
	// ErrNotListening reports a Read without a Listen before it.
	ErrNotListening = errors.New("the receiver is not listening")
	// ErrNotKeyed reports a Write without a Key before it.
	ErrNotKeyed = errors.New("the transmitter is not keyed")
)

// Settings are fixed for as long as a radio is open. A zero field, other than
// SampleRate, leaves the choice to the back end.
type Settings struct {
	SampleRate units.Hertz
	// Bandwidth is the least width that the analogue filter should pass.
	Bandwidth units.Hertz
	// RXGain is the overall receive gain. It rounds down to what the radio can set.
	RXGain *units.Decibel
	// RXElements sets receive gain by the driver's element names, in place of RXGain.
	RXElements map[string]units.Decibel
	RXAntenna  string
	TXAntenna  string
	// StreamArgs go to the driver when its streams are set up.
	StreamArgs map[string]string
	// Transmit opens the transmitter, if there is one. Without it, nothing can be radiated.
	Transmit bool
}

// Info describes an open radio. Its figures are read back from the radio, not
// copied from the Settings.
type Info struct {
	Driver string
	Label  string
	Serial string
	Duplex Duplex

	SampleRate units.Hertz
	Format     iq.Format
	// Tuning is the range of center frequencies.
	Tuning units.Band
	RXGain units.Decibel
	// TXGains lists the gains that Key accepts. Output power rises with each.
	TXGains []units.Decibel
	Timing  Timing

	// Nominal is what a typical radio of this model would be calibrated to.
	Nominal FullScale
}

// FullScale ties a radio's digital levels to powers at its connectors.
type FullScale struct {
	// RX is the input power that reads 0 dBFS at the receive gain in use.
	RX units.DBm
	// TX is the output power of a 0 dBFS signal at transmit gain 0.
	TX units.DBm
}

// Duplex says whether a radio can transmit, and whether it can receive meanwhile.
type Duplex string

// The kinds of radio. One opened without Settings.Transmit is ReceiveOnly.
const (
	ReceiveOnly Duplex = "receive-only"
	HalfDuplex  Duplex = "half-duplex"
	FullDuplex  Duplex = "full-duplex"
)

// Timing holds the delays that a radio's owner must plan for.
type Timing struct {
	// Restart is the time from Listen on an unchanged frequency to the moment
	// that the first sample is taken. On a half-duplex radio it includes the
	// turn from transmitting.
	Restart time.Duration
	// Retune is what a change of frequency adds to Listen or Key.
	Retune time.Duration
	// Recalibration is what a tune takes on top of Retune if it lands more than
	// CalibratedSpan from the last one that did, as the first tune of each
	// direction may. Both are zero where no such rule is known.
	Recalibration  time.Duration
	CalibratedSpan units.Hertz
	// RetuneStopsTX is set where tuning the receiver interrupts a burst.
	RetuneStopsTX bool
	// RXBlock is how many samples the radio collects before it delivers any.
	RXBlock int

	// Latency is the time from a burst's first Write until its first sample is radiated.
	Latency time.Duration
	// Lead is how much signal must stay queued to prevent an underrun. A
	// burst's first Write should carry that much, unless DropsLate is set and
	// the rest follows at once.
	Lead time.Duration
	// TXBlock is how many samples the radio sends as one. Drain pads a burst
	// with silence to a multiple of it.
	TXBlock int
	// DropsLate is set where the radio times bursts by its own clock, and discards
	// samples that reach it too late.
	DropsLate bool
}

// A Clock is a monotonic time line. Back ends that have no hardware to pace
// them take one, so that they also run in virtual time.
type Clock interface {
	// Now returns the time since an arbitrary origin.
	Now() time.Duration
	// Sleep returns once d has passed.
	Sleep(d time.Duration)
}
