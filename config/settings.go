// Package config owns the files that users write: a host's config and a
// simulation's scenario. It decodes them strictly and validates them into typed
// settings, so that no other package meets a missing or senseless value.
package config

import (
	"time"

	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// Config is one host's validated settings, with defaults filled in and paths
// resolved against the file's folder.
type Config struct {
	Node Node
	// Radio is nil on a host that only coordinates.
	Radio       *Radio
	Calibration Calibration
	Transmit    Transmit
	Receive     Receive
	Sensing     Sensing
	Zone        Zone
	// Fleet is nil for a host on its own, which coordinates itself.
	Fleet   *Fleet
	HTTP    HTTP
	Storage Storage
}

// A Role is what a node does for the testbed.
type Role string

// The roles.
const (
	Transmitter Role = "transmitter"
	Receiver    Role = "receiver"
	Monitor     Role = "monitor"
)

// Node says who this host's radio is.
type Node struct {
	Name string
	Role Role
	// Link names the link that a transmitter or receiver is one end of.
	Link string
	// Home is the channel that the link starts on and returns to.
	Home     string
	Weight   float64
	Position *units.Position
}

// Radio says which radio to open, and how.
type Radio struct {
	// Device is SoapySDR arguments, "sim", or the path of a recording.
	Device     string
	SampleRate units.Hertz
	// Bandwidth is the analogue filter's least width; zero follows the channels.
	Bandwidth  units.Hertz
	RXGain     *units.Decibel
	RXElements map[string]units.Decibel
	RXAntenna  string
	TXAntenna  string
	StreamArgs map[string]string

	// Format, Center and FullScale describe a recording that does not describe
	// itself. Format is any name that its extension could be.
	Format    string
	Center    units.Hertz
	FullScale float64

	// Sim is the air around the device "sim".
	Sim SimulatedAir
}

// Calibration ties the radio's levels to dBm, by one point or by a table.
type Calibration struct {
	RXFullScale *units.DBm
	TXFullScale *units.DBm
	// File is a table written by "coexistd calibrate".
	File string
	// Margin is how much louder and hotter than nominal an uncalibrated radio is taken to be.
	Margin units.Decibel
}

// Transmit holds a transmitter's settings.
type Transmit struct {
	Enabled bool
	Source  Endpoint
	// Level is the mean digital level that the waveform is held to.
	Level    units.DBFS
	MaxPower units.DBm
	// MinPower is the least power to offer; nil offers all that the radio can set.
	MinPower *units.DBm
	// LinkLoss is the loss to this link's receiver, unless Zone.Losses knows that path.
	LinkLoss *units.Decibel
	// ExternalDelay is how long an external transmitter takes to obey a Grant.
	ExternalDelay time.Duration
}

// Receive holds a receiver's settings.
type Receive struct {
	// Sink is where received samples go, if anywhere.
	Sink Endpoint
}

// Sensing holds the detector's settings.
type Sensing struct {
	// FFTSize and Window are the detector's own defaults where zero.
	FFTSize          int
	Window           string
	FalseAlarm       float64
	NoiseUncertainty units.Decibel
	NoiseCeiling     *units.DBFS
	// Dwell is how much signal one look examines, at least.
	Dwell time.Duration
	// Period is the time from one quiet period to the next, at most; zero suits the radio.
	Period time.Duration
	// Release is how long a channel must stay silent before it counts as clear, at
	// least. It must also have been checked for beacons.
	Release time.Duration
}

// Zone holds what is decided for all links together. Nodes use its Channels and
// GrantLifetime as their own limits; the rest is the coordinator's.
type Zone struct {
	Channels []Channel
	Solver   Solver
	Losses   Losses
	// GrantLifetime is how long a node may transmit without hearing from the coordinator.
	GrantLifetime time.Duration
	// MaxClockError is the most by which quiet periods are widened for a node's clock.
	MaxClockError time.Duration
}

// A Channel is a band that links may use.
type Channel struct {
	Name      string
	Band      units.Band
	Limit     units.Kelvin
	Protected []Protected
	// Primary is the kinds of signal that own the channel. If it is empty, any signal does.
	Primary sensing.Kinds
}

// Protected is a primary user's receiver.
type Protected struct {
	Name  string
	Noise units.Kelvin
	// Loss is the loss from this host's transmitter, unless Zone.Losses knows that path.
	Loss     *units.Decibel
	Position *units.Position
	// Monitor names the node that stands beside this receiver, if any.
	Monitor string
	// Precaution is how much lower the links stay while that monitor cannot verify the limit.
	Precaution units.Decibel
}

// ExternalPolicy is the Policy that is the user's own program.
const ExternalPolicy = "external"

// Solver says how plans are made.
type Solver struct {
	// Policy is default, paper, random, conservative, aggressive or ExternalPolicy.
	Policy string
	// Command is the program and arguments of the external policy, to be run in
	// CommandDir. PolicyLimit is how long it, or a policy in Go, may take over a plan.
	Command     []string
	CommandDir  string
	PolicyLimit time.Duration
	// ServeAll puts the number of links served before their summed rate.
	ServeAll  bool
	TimeLimit time.Duration
	// Improve is the longest that the search goes on after a plan has been applied.
	Improve  time.Duration
	MinSINR  units.Decibel
	Handover time.Duration
	Horizon  time.Duration
	// MoveMargin is the share of its rate that a link must gain to be moved.
	MoveMargin float64
	// ACLR is how far below its power each link is taken to leak into the band of
	// its channel's width on either side. Zero means not at all.
	ACLR units.Decibel
	// HoldOff is how long a channel must stay clear before links return to it.
	HoldOff time.Duration
}

// Losses holds what the coordinator knows of the paths between sites.
type Losses struct {
	// Known holds measured or stated losses, from the config's matrix and from a survey's file.
	Known map[Path]units.Decibel
	// Surveyed names the links that a survey measured: they were running, so none is a slip.
	Surveyed []string
	// Model gives the loss between sites with known positions; nil if there is none.
	Model *units.PathLoss
	// Margin is taken off modelled interference losses, to allow for shadowing.
	Margin units.Decibel
}

// A Path leads from a link's transmitter to a link's receiver, a protected
// receiver or a monitor, each by name.
type Path struct{ From, To string }

// Fleet joins this host to others over NATS.
type Fleet struct {
	Zone string
	// Coordinator makes this host a candidate for the zone's lease.
	Coordinator bool
	// URL lists the servers to join, separated by commas. Without it, a
	// coordinator embeds a server on Listen.
	URL    string
	Listen string
	// Credentials is this host's secret: an NKey seed or a NATS .creds file.
	Credentials string
	// Users is the embedded server's list of who may connect.
	Users string
	// TLSCA verifies the server. TLSCert and TLSKey identify the embedded
	// server, or this client to a server that asks.
	TLSCA, TLSCert, TLSKey string
	// Lease is how long a standby waits for a silent coordinator.
	Lease time.Duration
}

// HTTP says where the page, the API and the metrics are served.
type HTTP struct {
	Listen string
	// WebConfig is an exporter-toolkit file that sets up TLS and authentication.
	WebConfig string
}

// Storage says what is kept on disk.
type Storage struct {
	// Dir holds the operator's mute, the journal and saved IQ. If the config
	// names none, it is systemd's STATE_DIRECTORY, or else the user's XDG state folder.
	Dir string
	// JournalBytes bounds the journal's files together; zero keeps no journal.
	JournalBytes int64
	// EvidenceBytes bounds the IQ saved on detections; zero saves none.
	EvidenceBytes int64
}
