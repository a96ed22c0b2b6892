package sim

import (
	"time"

	"github.com/coexistd/coexistd/units"
)

// A Scene is everything that shares the air.
//
// Radios, primaries, neighbours and protected receivers are places, known by
// their names. Those of the first three are unique. A protected receiver may repeat a
// name, its own on another channel included, if it repeats the position too.
type Scene struct {
	// Seed decides the shadowing, the noise and what the primaries do.
	Seed     uint64
	PathLoss units.PathLoss
	// Shadowing is σ of a log-normal term that is added to each pair's path
	// loss. It is the same in both directions, and fixed for a seed.
	Shadowing units.Decibel
	Losses    []Loss

	Radios    []Radio
	Primaries []Primary
	// Neighbours are heard as primaries are, but own nothing: the referee ignores them.
	Neighbours []Primary
	Channels   []Channel

	// Reaction is how long after a busy primary's onset the referee starts to
	// protect it. A sparse one gets longer: see [Referee].
	Reaction time.Duration
}

// A Loss replaces path loss and shadowing between two places. It holds in both
// directions, unless the way back has a Loss of its own.
type Loss struct {
	From, To string
	Loss     units.Decibel
}

// A Radio is a secondary user's transmitter, receiver or monitor.
type Radio struct {
	Name     string
	Position units.Position
	Profile  Profile
	// MaxPower is the mean power above which the referee objects. The radio
	// itself knows nothing of it.
	MaxPower units.DBm
	// ACLR is how far below its power the referee takes it to leak into the band
	// of the same width on either side. Zero means that it leaks nothing.
	ACLR units.Decibel
	// Peer names the radio that receives this one, if the referee should protect it.
	Peer string
}

// A Profile is the model of hardware that a simulated radio behaves like.
type Profile string

// The profiles.
const (
	// HackRF is half duplex with 8-bit samples, 1 dB gain steps and a DC spike.
	HackRF Profile = "hackrf"
	// USRP is full duplex with 16-bit samples and 0.25 dB gain steps, like a B200.
	USRP Profile = "usrp"
	// Monitor has the receiver of USRP and no transmitter.
	Monitor Profile = "monitor"
)

// A Primary is a transmitter that owns its band. It is on during its Schedule,
// or at random if MeanOn and MeanOff are set. With neither, it is off until
// [Air.SetPrimary] turns it on.
type Primary struct {
	Name     string
	Position units.Position
	// Band is what it fills. Of the kinds that follow a standard, only the center
	// counts, and for Bluetooth and BLE not even that.
	Band units.Band
	// Power is the mean power within a burst.
	Power units.DBm
	Kind  Kind
	// NeighbourOn names the channels that it does not own, and where the referee does not protect it.
	NeighbourOn []string

	// Schedule lists when the primary is on, in order.
	Schedule []Span
	// MeanOn and MeanOff are the means of exponentially distributed stays and
	// absences. An absence comes first.
	MeanOn, MeanOff time.Duration

	// While it is on, a primary of the kind Beacons or Periodic sends a burst of
	// the length Burst every Interval, each late by up to Jitter. The first two
	// are 1 ms and 102.4 ms if zero. The kinds that follow a standard have their own defaults.
	Burst, Interval, Jitter time.Duration
	// Load is the share of the time that the traffic between the beacons of Beacons or DSSS takes:
	// within the spans of Busy, or always if there are none.
	Load float64
	Busy []Span
	// CarrierSense, if set, makes Wi-Fi wait while it hears the radios above this power.
	CarrierSense *units.DBm
}

// A Kind is the waveform of a primary.
type Kind string

// The waveforms.
const (
	// WiFi is as much of 802.11g's OFDM as fills the band, in bursts of 0.3 to 2 ms with gaps of 30 to 300 µs.
	WiFi Kind = "wifi"
	// Beacons is an access point that is idle, but for its Load.
	Beacons Kind = "beacons"
	// Periodic is Gaussian noise that fills the band, in bursts.
	Periodic Kind = "periodic"
	// Narrowband is unbroken frequency-shift keying, with a nearly constant envelope.
	Narrowband Kind = "narrowband"
	// Continuous is unbroken Gaussian noise that fills the band.
	Continuous Kind = "continuous"
	// Tone is a bare carrier at the band's center, as from a signal generator.
	// Its band may have no width.
	Tone Kind = "tone"
)

// The waveforms that follow a standard, with its preamble, width and skirts.
const (
	// DSSS is Beacons in 802.11b: the beacons at 1 Mbit/s, and the Load at 11.
	DSSS Kind = "802.11b"
	// Bluetooth hops over the 79 channels from 2402 MHz, with basic-rate and EDR
	// packets. By default one of 366 µs comes every 1.25 ms, as from a headset.
	Bluetooth Kind = "bluetooth"
	// BLE advertises on 2402, 2426 and 2480 MHz in turn. By default its packets last
	// 376 µs, and each round starts 100 ms and up to the Jitter after the one before.
	BLE Kind = "ble"
	// IEEE802154 sends O-QPSK frames: by default one of 2 ms every 100 ms.
	IEEE802154 Kind = "802.15.4"
	// Microwave is an oven, whose carrier sweeps up to 12 MHz for 45% of each
	// Interval. That is the cycle of the mains: 20 ms by default.
	Microwave Kind = "microwave"
)

// A Span is the time from From up to, but without, To. Both count from [NewAir].
type Span struct {
	From, To time.Duration
}

// Forever is the end of a Span that has none.
const Forever time.Duration = 1<<63 - 1

// A Channel is a band in which the radios may transmit.
type Channel struct {
	Name string
	Band units.Band
	// Limit is the interference temperature limit.
	Limit units.Kelvin
	// Protected lists the primaries' receivers. A channel that has none must be
	// vacated while a primary is on.
	Protected []Protected
}

// Protected is a primary user's receiver.
type Protected struct {
	Name     string
	Position units.Position
	// Noise is what the receiver hears when no radio transmits.
	Noise units.Kelvin
}
