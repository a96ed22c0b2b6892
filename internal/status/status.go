// Package status owns what the running daemon says about itself. The metrics,
// the API, the page and the journal all draw on these types, and their JSON form
// is the API's. Every number in them is finite.
package status

import (
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/units"
)

// Seconds is a length of time as JSON and Prometheus want it.
type Seconds float64

// SecondsOf converts d.
func SecondsOf(d time.Duration) Seconds { return Seconds(d.Seconds()) }

// A Snapshot is the state of one process at one moment.
type Snapshot struct {
	Uptime Seconds `json:"uptime_seconds"`
	// Unhealthy says which control loop has stalled, if one has.
	Unhealthy reason.Reason `json:"unhealthy,omitzero"`
	// Unready says what is missing for normal service, if anything is.
	Unready reason.Reason `json:"unready,omitzero"`
	// OperatorMute is the operator's stop of this process's transmitters.
	OperatorMute bool `json:"operator_mute"`
	// Nodes are this process's own: one on a host, several in a simulation.
	Nodes []Node `json:"nodes"`
	// Zone is nil unless this process is the acting coordinator.
	Zone *Zone `json:"zone,omitzero"`
	// Fleet is nil on a host on its own.
	Fleet *Fleet `json:"fleet,omitzero"`
	// Primaries are the simulated primary users that can be switched.
	Primaries []Primary `json:"primaries,omitempty"`
	// Faults counts, by Fault, what went wrong outside the control loops.
	Faults map[Fault]uint64 `json:"faults"`
}

// A Fault is a kind of failure that the daemon logs and carries on after.
type Fault string

// The faults.
const (
	JournalFault  Fault = "journal"
	EvidenceFault Fault = "evidence"
	StateFault    Fault = "state"
	ReloadFault   Fault = "reload"
	// ClockFault is a step of the wall clock. Nothing is timed by it, but records are dated by it.
	ClockFault Fault = "wall_clock"
)

// Faults lists them all.
var Faults = []Fault{JournalFault, EvidenceFault, StateFault, ReloadFault, ClockFault}

// DeviceState is how a node's radio is doing.
type DeviceState string

// The device states.
const (
	// Absent: the radio has not opened yet, and is being retried.
	Absent DeviceState = "absent"
	// Running: the radio is open and answering.
	Running DeviceState = "running"
	// Failed: the radio gave an error, and is being reopened.
	Failed DeviceState = "failed"
	// Hung: a driver call has not returned.
	Hung DeviceState = "hung"
)

// A Node is one radio as it sees itself.
type Node struct {
	Name     string          `json:"name"`
	Role     config.Role     `json:"role"`
	Link     string          `json:"link,omitzero"`
	Position *units.Position `json:"position,omitzero"`

	Device      DeviceState `json:"device"`
	DeviceLabel string      `json:"device_label"`
	SampleRate  units.Hertz `json:"sample_rate_hz"`
	// Estimated marks the powers and temperatures of an uncalibrated radio.
	Estimated bool `json:"estimated"`

	// Sensing says that the node has looked at all its channels, and lately.
	Sensing bool `json:"sensing"`
	// Grant is nil while the node holds no unexpired one.
	Grant *Grant `json:"grant,omitzero"`
	// Transmitting stays set through quiet periods. Power, Gain and Rate hold only while it is.
	Transmitting bool          `json:"transmitting"`
	Power        units.DBm     `json:"power_dbm"`
	Gain         units.Decibel `json:"gain_db"`
	Rate         units.BitRate `json:"rate_bps"`
	// NetRate is what the quiet periods leave of Rate.
	NetRate units.BitRate `json:"net_rate_bps"`
	// Lacks says what protection the zone goes without, if any.
	Lacks reason.Reason `json:"lacks,omitzero"`
	// Silence says why a transmitter is not transmitting, or why another node is not sensing.
	Silence reason.Reason `json:"silence,omitzero"`

	ClockError Seconds `json:"clock_error_seconds"`
	// Reaction is for how long the node transmitted after its last clear look before the
	// latest detection. It is the reaction to a busy primary user; a sparse one may have come earlier.
	Reaction Seconds `json:"reaction_seconds"`
	// Channels holds those that the node has looked at.
	Channels []Channel    `json:"channels"`
	Counters NodeCounters `json:"counters"`
}

// A Grant is what a node may do, in terms that other software can act on.
type Grant struct {
	ID GrantID `json:"id"`
	Order
	ExpiresIn Seconds `json:"expires_in_seconds"`
	// The next quiet period begins after QuietIn and they recur every Period.
	// Each lasts Quiet, except that after LongIn more of them, and then every
	// LongEvery, one lasts LongQuiet. Guards are included.
	QuietIn   Seconds       `json:"quiet_in_seconds"`
	Period    Seconds       `json:"period_seconds"`
	Quiet     Seconds       `json:"quiet_seconds"`
	LongQuiet Seconds       `json:"long_quiet_seconds"`
	LongIn    int64         `json:"long_in"`
	LongEvery int64         `json:"long_every"`
	Reason    reason.Reason `json:"reason,omitzero"`
}

// A GrantID orders Grants. The epoch rises whenever a coordinator takes over.
type GrantID struct {
	Epoch uint64 `json:"epoch"`
	Seq   uint64 `json:"seq"`
}

// An Order is the part of a Grant that reaches the air.
type Order struct {
	Channel  string     `json:"channel"`
	Band     units.Band `json:"band"`
	Transmit bool       `json:"transmit"`
	Power    units.DBm  `json:"power_dbm"`
	// Shared says that Power allows for a primary user on the channel.
	Shared bool `json:"shared,omitzero"`
	// Sounding says that a survey is under way.
	Sounding bool `json:"sounding,omitzero"`
}

// NodeCounters count from the node's start.
type NodeCounters struct {
	Looks      uint64 `json:"looks"`
	LateLooks  uint64 `json:"late_looks"`
	Detections uint64 `json:"detections"`
	Overflows  uint64 `json:"overflows"`
	// DeviceErrors counts failed opens and driver errors, and Opens the opens that worked.
	DeviceErrors uint64 `json:"device_errors"`
	Opens        uint64 `json:"opens"`
	// Expiries counts the times that the node was left without a Grant.
	Expiries uint64 `json:"grant_expiries"`
	// RefusedGrants counts those of a past epoch, or beyond this node's own limits.
	RefusedGrants uint64  `json:"refused_grants"`
	AirTime       Seconds `json:"air_seconds"`
	// DroppedSamples counts received samples that the user's modem was too slow to take.
	DroppedSamples uint64 `json:"dropped_samples"`
}

// A Channel is what one node hears there or, in a Zone, the worst that any node hears.
type Channel struct {
	Name string `json:"name"`
	units.Band
	Limit       units.Kelvin `json:"limit_k"`
	Temperature units.Kelvin `json:"temperature_k"`
	Noise       units.Kelvin `json:"noise_k"`
	Occupied    bool         `json:"occupied"`
	Clipped     bool         `json:"clipped"`
	// Age is the time since the last look.
	Age Seconds `json:"age_seconds"`
	// Listened is the share of the time lately that it was listened to: in a Zone, by the node that listens most.
	Listened float64 `json:"listened_share"`
	// Duty is the share of the time that its primary user is on, by estimate.
	Duty float64 `json:"duty"`
	// Kind is the last that the primary user was recognised as, or "unknown". It is empty while the channel is clear.
	Kind string `json:"kind,omitzero"`
	// HeardBy names, in a Zone, the nodes that hear a primary user.
	HeardBy []string `json:"heard_by,omitempty"`
	// Counters are a node's own.
	Counters ChannelCounters `json:"counters,omitzero"`
}

// ChannelCounters count from the opening of the radio.
type ChannelCounters struct {
	Listened Seconds `json:"listened_seconds"`
	// Checks counts those that heard nothing.
	Checks uint64 `json:"clear_checks"`
	// Relapses counts the detections that came soon after a release.
	Relapses uint64 `json:"relapses"`
	// AirTime is for how much of Listened each kind of signal was on, dismissed or not. Kinds never heard are left out.
	AirTime map[string]Seconds `json:"air_seconds,omitempty"`
}

// A Zone is all links as their coordinator sees them.
type Zone struct {
	Epoch    uint64    `json:"epoch"`
	Period   Seconds   `json:"period_seconds"`
	Guard    Seconds   `json:"guard_seconds"`
	Channels []Channel `json:"channels"`
	Links    []Link    `json:"links"`
	// Protected holds every configured receiver, also on clear channels.
	Protected []Protected `json:"protected"`
	Members   []Member    `json:"members"`
	// Lacks says what protection the zone goes without, if any.
	Lacks    reason.Reason `json:"lacks,omitzero"`
	Planning Planning      `json:"planning"`
}

// Planning counts from the coordinator's start.
type Planning struct {
	// Dropped counts the plans whose premises changed while they were being made,
	// and Improved those that a longer search replaced.
	Dropped  uint64 `json:"dropped"`
	Improved uint64 `json:"improved"`
	// Repaired counts the plans of the user's own policy that had to be changed.
	Repaired uint64 `json:"repaired"`
	// Fallbacks counts, by cause, the times that the default policy answered in its place. It is nil without one.
	Fallbacks map[string]uint64 `json:"fallbacks,omitempty"`
}

// A Link is one transmitter and receiver, as last granted.
type Link struct {
	Name    string `json:"name"`
	Channel string `json:"channel"`
	// Power and Rate hold only while Transmitting.
	Transmitting bool          `json:"transmitting"`
	Power        units.DBm     `json:"power_dbm"`
	Rate         units.BitRate `json:"rate_bps"`
	// NetRate is what the quiet periods leave of Rate.
	NetRate units.BitRate `json:"net_rate_bps"`
	Reason  reason.Reason `json:"reason"`
}

// Protected is a primary user's receiver.
type Protected struct {
	Name     string          `json:"name"`
	Channel  string          `json:"channel"`
	Position *units.Position `json:"position,omitzero"`
	// Active says that the channel is occupied, so that the limit applies.
	Active bool `json:"active"`
	// Temperature is the noise plus the modelled sum of all links.
	Temperature units.Kelvin `json:"temperature_k"`
	// Margin is the limit over Temperature. It may be negative while not Active.
	Margin units.Decibel `json:"margin_db"`
	// Correction is by how much a monitor has found the model too hopeful.
	Correction units.Decibel `json:"correction_db"`

	// Basis says what is known of the margin. Measured is set if that is a measurement.
	Basis    Basis          `json:"basis"`
	Measured *units.Decibel `json:"measured_margin_db,omitzero"`
	// Precaution is what plans keep in hand for each link whose loss is unverified, if there is one.
	Precaution units.Decibel `json:"precaution_db,omitzero"`
}

// A Basis is what a margin rests on.
type Basis string

// The bases.
const (
	// Measured: a monitor beside the receiver measures our links as they are now.
	Measured Basis = "measured"
	// Modelled: the losses are stated, modelled or were measured earlier, and nothing speaks against them.
	Modelled Basis = "modelled"
	// Unverified: a monitor should vouch for the losses, and cannot.
	Unverified Basis = "unverified"
)

// A Member is a node that the coordinator has heard from lately.
type Member struct {
	Name       string          `json:"name"`
	Role       config.Role     `json:"role"`
	Link       string          `json:"link,omitzero"`
	Position   *units.Position `json:"position,omitzero"`
	Estimated  bool            `json:"estimated"`
	ClockError Seconds         `json:"clock_error_seconds"`
	// Trouble says why it takes no part, if it does not.
	Trouble reason.Reason `json:"trouble,omitzero"`
}

// Fleet is this host's connection to the others.
type Fleet struct {
	Zone      string `json:"zone"`
	Connected bool   `json:"connected"`
	// Candidate says that this host coordinates or stands by to.
	Candidate bool `json:"candidate"`
	// BadMessages counts those that were malformed, forged or of an unknown version.
	BadMessages uint64 `json:"bad_messages"`
}

// A Primary is a simulated primary user.
type Primary struct {
	Name     string          `json:"name"`
	On       bool            `json:"on"`
	Position *units.Position `json:"position,omitzero"`
}

// A Spectrum is a node's latest look at one tuning.
type Spectrum struct {
	Node    string `json:"node"`
	Channel string `json:"channel"`
	// Band is what the Bins span, from low to high.
	units.Band
	Bins []units.DBm `json:"bins_dbm"`
	Age  Seconds     `json:"age_seconds"`
}
