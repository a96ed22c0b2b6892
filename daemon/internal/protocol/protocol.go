// Package protocol owns what nodes and the coordinator say to each other: Reports
// one way and Grants the other. Any message may be lost, late, repeated or out
// of order, so each one states everything and none is a change to an earlier one.
//
// Times are readings of a monotonic clock, in nanoseconds. "Zone time" is the
// clock of the coordinator of the epoch in question.
package protocol

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/coexistd/coexistd/internal/bounds"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/units"
)

const (
	// Version is the version of the messages' format.
	Version = 1
	// MaxDrift is the most by which two hosts' clocks are taken to differ in rate.
	MaxDrift = 200e-6

	// MaxEpoch is the highest that messages can carry.
	MaxEpoch = 1 << 53
	// PlausibleEpoch is the highest that is counted on from. Epochs start from the
	// Unix time and rise by one, so a higher one comes of a fault.
	PlausibleEpoch = 1 << 52
)

// Drift returns how far two hosts' clocks may part in d.
func Drift(d time.Duration) time.Duration { return time.Duration(float64(d) * MaxDrift) }

// Heartbeat returns how often a node with no news reports.
func Heartbeat(grantLifetime time.Duration) time.Duration { return grantLifetime / 10 }

// A Report tells the coordinator what a node is, what it hears and which Grant it obeys.
type Report struct {
	Version int    `json:"version"`
	Node    string `json:"node"`
	// Session is drawn at random when a node starts, so that no Grant outlives a restart.
	Session uint32 `json:"session"`
	Seq     uint64 `json:"seq"`
	// SentAt is on the node's clock, and ZoneTime is the same moment in the
	// zone time of Applied.Epoch, give or take ClockError.
	SentAt     time.Duration `json:"sent_at_ns"`
	ZoneTime   time.Duration `json:"zone_time_ns"`
	ClockError time.Duration `json:"clock_error_ns"`
	// Applied acknowledges a Grant: the radio will never again act on an earlier one.
	Applied GrantID `json:"applied"`
	// OnAir says that the node is transmitting, at Power: its Grant's, rounded down to a gain step.
	OnAir bool      `json:"on_air,omitzero"`
	Power units.DBm `json:"power_dbm,omitzero"`
	// Trouble says why the node cannot take part for now, if it cannot.
	Trouble reason.Reason `json:"trouble,omitzero"`
	// Leaving says that the node is silent for good.
	Leaving bool `json:"leaving,omitzero"`

	Profile      Profile       `json:"profile"`
	Observations []Observation `json:"observations"`
	Contribution Contribution  `json:"contribution,omitzero"`
}

// A Role is what a node does for its zone.
type Role string

// The roles.
const (
	Transmitter Role = "transmitter"
	Receiver    Role = "receiver"
	Monitor     Role = "monitor"
)

// A Signal is what a transmitter sends. All but the test waveform may pause, or be quieter than their Grant.
type Signal string

// The signals. One that is not known counts as ExternalSignal.
const (
	TestSignal Signal = ""
	// ModemSignal is the user's, which gives way to the test waveform for a sounding.
	ModemSignal Signal = "modem"
	// ExternalSignal is sent by other software.
	ExternalSignal Signal = "external"
)

// A Profile is what a node knows about itself.
type Profile struct {
	Role     Role            `json:"role"`
	Link     string          `json:"link,omitzero"`
	Home     string          `json:"home"`
	Weight   float64         `json:"weight,omitzero"`
	Position *units.Position `json:"position,omitzero"`
	// Needs is the shortest Schedule that the radio can keep; zero until it is open.
	Needs Schedule `json:"needs,omitzero"`
	// Levels are the powers that a transmitter can set.
	Levels Levels `json:"levels,omitzero"`
	// Signal is what a transmitter sends.
	Signal Signal `json:"signal,omitzero"`
	// Turnaround is the air time that a transmitter loses in each frame, beyond the quiet period.
	Turnaround time.Duration `json:"turnaround_ns,omitzero"`
	// Losses are those that a transmitter's own config states, by the name of
	// the link or protected receiver that they lead to.
	Losses map[string]units.Decibel `json:"losses_db,omitempty"`
	// GrantLifetime is the longest that the node acts on one Grant.
	GrantLifetime time.Duration `json:"grant_lifetime_ns,omitzero"`
	// Estimated marks the figures of an uncalibrated radio.
	Estimated bool `json:"estimated,omitzero"`
}

// No config asks more of a Schedule than these.
const (
	longestNeed                 = 30 * time.Second
	rarestVisits, rarestBackups = 1000, 32
)

// Check names a figure that no plan could be made from, if there is one.
func (p Profile) Check() error {
	err := cmp.Or(
		bounds.Weight.Check("weight", cmp.Or(p.Weight, 1)),
		bounds.Power.Check("the highest power in dBm", p.Levels.Max),
		bounds.Power.Check("the lowest power in dBm", p.Levels.at(0)),
	)
	if n := p.Needs; max(n.Period, n.Look, n.Retune, n.Cycle.Check, n.Cycle.FarRetune) > longestNeed {
		err = cmp.Or(err, fmt.Errorf("it needs frames or quiet periods of more than %v", longestNeed))
	}
	if n := p.Needs; max(n.LongEvery, n.Cycle.VisitEvery) > rarestVisits || n.Cycle.BackupEvery > rarestBackups {
		err = cmp.Or(err, errors.New("it would leave the other channels unheard for too long"))
	}
	if p.Role != Monitor {
		err = cmp.Or(err, bounds.CheckName("the link's name", p.Link))
	}
	if at := p.Position; at != nil {
		for _, x := range []units.Metre{at.X, at.Y, at.Z} {
			err = cmp.Or(err, bounds.Coordinate.Check("position", x))
		}
	}
	var first string
	for to, loss := range p.Losses {
		if !bounds.Loss.Holds(loss) && (first == "" || to < first) {
			first = to
		}
	}
	return cmp.Or(err, bounds.Loss.Check("the loss in dB to "+first, p.Losses[first]))
}

// Levels are Count powers, from Max downwards, Step apart.
type Levels struct {
	Max   units.DBm     `json:"max_dbm"`
	Step  units.Decibel `json:"step_db"`
	Count int           `json:"count"`
}

// List returns the powers in rising order.
func (l Levels) List() []units.DBm {
	list := make([]units.DBm, l.Count)
	for i := range list {
		list[i] = l.at(i)
	}
	return list
}

func (l Levels) at(i int) units.DBm { return l.Max.Add(-l.Step * units.Decibel(max(l.Count-1-i, 0))) }

// An Observation is what a node hears on a channel while our own links are silent.
type Observation struct {
	Channel string     `json:"channel"`
	Band    units.Band `json:"band"`
	// Age is the time from the last look to the Report's SentAt.
	Age      time.Duration `json:"age_ns"`
	Occupied bool          `json:"occupied"`
	Clipped  bool          `json:"clipped,omitzero"`
	// Kind names the signal for which the channel is occupied. Tentative says that only
	// some kinds own it, and that no more has been heard than a burst that is not named as theirs.
	Kind      string `json:"kind,omitzero"`
	Tentative bool   `json:"tentative,omitzero"`
	// Temperature is the interference temperature, noise included. On an
	// occupied channel it is that of the primary user's recent bursts.
	Temperature units.Kelvin `json:"temperature_k"`
	Noise       units.Kelvin `json:"noise_k"`
	// Foreign is the mean of what is neither noise, nor ours, nor the primary user's own signal.
	Foreign units.Kelvin `json:"foreign_k,omitzero"`

	// Checked says that a check has heard nothing, and no look anything since.
	// CheckAge is then the time from the end of that check to SentAt.
	Checked  bool          `json:"checked,omitzero"`
	CheckAge time.Duration `json:"check_age_ns,omitzero"`
	// Listened is the share of the last ten seconds or so in which the node listened here.
	Listened float64 `json:"listened,omitzero"`
	// Duty is the share of the listening in which the primary user was on, or zero until that can be told.
	Duty float64 `json:"duty,omitzero"`
}

// A Contribution is what our own links add on a listening node's channel: the
// difference between looks while they are on air and looks in quiet periods,
// both taken between the bursts of anything much louder.
type Contribution struct {
	// Steady is that of the Grants under which all the looks were taken.
	Steady      uint64       `json:"steady"`
	Looks       int          `json:"looks"`
	Temperature units.Kelvin `json:"temperature_k"`
	// Error is the standard error of Temperature.
	Error   units.Kelvin `json:"error_k"`
	Clipped bool         `json:"clipped,omitzero"`
}

// A GrantID orders Grants. The epoch rises whenever a coordinator takes over.
type GrantID struct {
	Epoch uint64 `json:"epoch"`
	Seq   uint64 `json:"seq"`
}

// After reports whether id supersedes other.
func (id GrantID) After(other GrantID) bool {
	return id.Epoch > other.Epoch || id.Epoch == other.Epoch && id.Seq > other.Seq
}

// A Grant tells one node where to be, when to be quiet and what it may transmit.
type Grant struct {
	Version int     `json:"version"`
	Node    string  `json:"node"`
	Session uint32  `json:"session"`
	ID      GrantID `json:"id"`
	// Expires is on the node's own clock. It is counted from the SentAt of one
	// of its Reports, so no delay on the way can lengthen a Grant.
	Expires time.Duration `json:"expires_ns"`
	Echo    Echo          `json:"echo"`

	Schedule Schedule `json:"schedule"`
	// Guard is how much longer a transmitter stays silent, on either side of a
	// quiet period, for the sake of the listeners' clocks.
	Guard time.Duration `json:"guard_ns"`
	// Tolerance is the clock error up to which a listener is sure to find all
	// transmitters silent. It is zero while they may be on another Schedule.
	Tolerance time.Duration `json:"tolerance_ns"`
	// Alone says that no other node could be transmitting.
	Alone bool `json:"alone,omitzero"`
	// Steady numbers the stretches of time in which no transmitter changes
	// channel or power. It is zero between them.
	Steady uint64 `json:"steady,omitzero"`

	// Cleared is the zone time at which any node's check last ended with nothing
	// heard on the Order's channel, or zero.
	Cleared time.Duration `json:"cleared_ns,omitzero"`

	Order
	Rate units.BitRate `json:"rate_bps,omitzero"`
	// Reason says why the Order is as it is.
	Reason reason.Reason `json:"reason,omitzero"`
}

// Terms are the parts of a Grant that others' safety depends on.
type Terms struct {
	Order
	Schedule         Schedule
	Guard, Tolerance time.Duration
	Alone            bool
}

// Terms returns the Grant's Terms.
func (g *Grant) Terms() Terms { return Terms{g.Order, g.Schedule, g.Guard, g.Tolerance, g.Alone} }

// An Order is the part of a Grant that reaches the air.
type Order struct {
	Channel  string     `json:"channel"`
	Band     units.Band `json:"band"`
	Transmit bool       `json:"transmit"`
	Power    units.DBm  `json:"power_dbm"`
	// Shared says that Power allows for a primary user on the channel. Without
	// it, a node that hears one falls silent.
	Shared bool `json:"shared,omitzero"`
	// Sounding asks for the test waveform, for a survey or a probe.
	Sounding bool `json:"sounding,omitzero"`
}

// An Echo holds the times from which a node bounds its offset from zone time.
type Echo struct {
	// ReportSent is the SentAt of the node's latest Report.
	ReportSent time.Duration `json:"report_sent_ns"`
	// ReportReceived and GrantSent are in zone time.
	ReportReceived time.Duration `json:"report_received_ns"`
	GrantSent      time.Duration `json:"grant_sent_ns"`
}

// A Term is a coordinator's right to issue Grants.
type Term struct {
	Epoch uint64
	// Until is when the right lapses, on the coordinator's clock, unless it is renewed.
	Until time.Duration
	// Inherited says that an earlier coordinator's Grants may still be live.
	Inherited bool
}

// A Lease says which of a zone's candidates coordinates. Neither method blocks.
type Lease interface {
	// Term returns this candidate's latest Term, which may have lapsed; it is
	// zero before the first. Terms of different candidates never overlap in time.
	Term() Term
	// Witness tells the lease of an epoch that a node has obeyed. One above our
	// own ends our Term, and the next is numbered above it.
	Witness(epoch uint64)
}
