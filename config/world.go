package config

import (
	"time"

	"github.com/coexistd/coexistd/units"
)

// A Scenario is a whole simulated testbed, validated.
type Scenario struct {
	Name       string
	Seed       uint64
	Duration   time.Duration
	SampleRate units.Hertz
	// Reaction is how long after a primary user's onset the referee starts to
	// judge; zero suits the slowest radio.
	Reaction time.Duration

	// PathLoss, Shadowing and TrueLosses make the air. The coordinator is told
	// the true losses, unless Zone.Losses gives it a model or a matrix to go by.
	PathLoss   units.PathLoss
	Shadowing  units.Decibel
	TrueLosses map[Path]units.Decibel

	Sensing Sensing
	// Zone's protected receivers all have positions.
	Zone      Zone
	Links     []SimulatedLink
	Monitors  []SimulatedMonitor
	Primaries []Primary
	// Neighbours are heard as primaries are, but own nothing.
	Neighbours []Primary

	// Hosts is set in a rehearsal: the configs that run the links and monitors, with the coordinator's first.
	Hosts []*Config
}

// A SimulatedLink is a transmitter and a receiver, named Name+"-tx" and Name+"-rx".
type SimulatedLink struct {
	Name string
	// Radio is "usrp" or "hackrf".
	Radio    string
	TX, RX   units.Position
	Home     string
	Weight   float64
	MaxPower units.DBm
	// Source and Sink are as in Transmit and Receive.
	Source, Sink Endpoint
}

// A SimulatedMonitor is a receive-only node.
type SimulatedMonitor struct {
	Name     string
	Position units.Position
}

// SimulatedAir surrounds a single host whose device is "sim".
type SimulatedAir struct {
	// Radio is "usrp" or "hackrf".
	Radio string
	Seed  uint64
	// Primaries have no position here: their Power is what the radio receives.
	Primaries []Primary
}

// A Primary is a simulated primary user's transmitter. It follows On, or
// switches at random if MeanOn is set; with neither, it is always on.
type Primary struct {
	Name     string
	Position units.Position
	// Band has no width if the kind's standard sets that, and no center if it hops.
	Band  units.Band
	Power units.DBm
	// Kind is one of package sim's.
	Kind            string
	On              []Span
	MeanOn, MeanOff time.Duration

	// Burst, Interval and Jitter are the rhythm of every kind that has one. An oven has only an Interval.
	Burst, Interval, Jitter time.Duration
	// Load is the share of the time that the traffic between beacons takes, within Busy if that is given.
	Load float64
	Busy []Span
	// CarrierSense is the power from our links above which it waits, if it does.
	CarrierSense *units.DBm
}

// A Span is a stretch of a simulation's time.
type Span struct{ From, To time.Duration }
