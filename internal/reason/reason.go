// Package reason owns why things are as they are: why a node is out of service
// or muted, why a Grant says what it says, and what calls for a new plan.
// Code goes by a Reason's Kind. It becomes words only in a message, a log or JSON.
package reason

import "strings"

// A Kind is a Reason without its particulars.
type Kind uint8

// The kinds. What each means is in its words.
const (
	None Kind = iota
	// Stated is a Reason that arrived as words: from another host, a driver or the solver.
	Stated

	// Of a node, by its own account.
	ShuttingDown
	RadioNotOpen
	RadioFault
	DriverHung
	OperatorMute
	NoGrant
	ClockTooFar
	FirstSweep
	SensingStale
	NotSensing
	NotGranted
	CannotTransmit
	BackedOff
	AwaitingCheck
	CheckUnderWay
	NodeRemoved

	// Of a Grant that the node's own config rules out.
	TransmitDisabled
	AboveMaxPower
	ForeignChannel

	// Of a member or a link, by the coordinator's account.
	Left
	Unheard
	Joining
	ChannelDiffers
	NoTransmitter
	ChannelNotSensedAgain
	NoPower
	OwnLossUnknown
	SecondClaimant
	ZoneFull
	NoPlan
	Sounding
	Probing
	Vacated
	AwaitingPlan
	AwaitingOldGrants
	AwaitingDecreases
	AwaitingReceiver
	AwaitingMonitor

	// Of a new plan.
	PrimaryUser
	MonitorMissing
	MonitorElsewhere
	Suspect
	ChannelClear
	HoldOffOver
	LinkReady
	LinkOut
	LinkChanged
	LinkDisplaced
	LinksMayMove
	ChannelSensed
	ChannelStale
	NoiseChanged
	ProtectedNoiseChanged
	LossesCorrected
	LeakageMeasured
	MarginUnverified
	MarginVerified
	Probe
	BetterPlan
	PolicyRested

	// Of a process.
	CoordinatorStalled
	OldHosts
	OldCoordinator
	SlowCycle
	NotConnected
	// NodeDown names a node and gives its own Reason.
	NodeDown

	kinds
)

// words has {0}, {1} and {2} for the particulars.
var words = [kinds]string{
	Stated: "{0}",

	ShuttingDown:   "shutting down",
	RadioNotOpen:   "the radio is not open yet",
	RadioFault:     "radio fault: {0}",
	DriverHung:     "a call into the radio's driver has not returned",
	OperatorMute:   "muted by the operator",
	NoGrant:        "no Grant from a coordinator",
	ClockTooFar:    "its clock may be more than max_clock_error ({0}) from the coordinator's",
	FirstSweep:     "sensing the channels for the first time",
	SensingStale:   "its sensing is stale",
	NotSensing:     "not sensing",
	NotGranted:     "not granted: {0}",
	CannotTransmit: "the radio cannot transmit on the granted channel",
	AwaitingCheck:  "checking the channel for beacons first",
	CheckUnderWay:  "silent while the channel is checked for beacons",
	BackedOff:      "backed off from a primary user",
	NodeRemoved:    "the node is no longer in the config",

	TransmitDisabled: "refused a Grant: this node's config does not enable transmitting",
	AboveMaxPower:    "refused a Grant: {0} is above max_power {1}",
	ForeignChannel:   "refused a Grant: {0} ({1}) is not one of this node's channels",

	Left:                  "it has left",
	Unheard:               "it has fallen silent",
	Joining:               "it is joining",
	ChannelDiffers:        "its channel {0} is {1}, but the coordinator's is {2}",
	NoTransmitter:         "it has no transmitter",
	ChannelNotSensedAgain: "it has not sensed its channel again yet",
	NoPower:               "its transmitter offers no power",
	OwnLossUnknown:        "the loss to its receiver is unknown: set link_loss, give positions and a model, or run a survey",
	ZoneFull:              "the zone has as many links and power levels as can be planned for",
	SecondClaimant:        "another node is this end of its link",
	NoPlan:                "no plan could be made: {0}",
	Probing:               "sounding at a safe power, to measure its loss to {0}",
	Vacated:               "{0} is vacated for an unknown primary receiver",
	Sounding:              "sounding for a survey",
	AwaitingPlan:          "waiting for a plan that allows for the primary user",
	AwaitingOldGrants:     "waiting for the previous coordinator's Grants to expire",
	AwaitingDecreases:     "waiting for others to come down first",
	AwaitingMonitor:       "waiting for monitor {0} to check the channel",
	AwaitingReceiver:      "waiting for its receiver to retune",

	PrimaryUser:           "primary user on {0}",
	MonitorElsewhere:      "monitor {0} is needed on another channel, so {1} counts as occupied",
	MonitorMissing:        "no word from monitor {0} about {1}",
	Suspect:               "{0} overlaps the primary user's channel, and has not been sensed since",
	ChannelClear:          "{0} is clear",
	HoldOffOver:           "{0} has stayed clear for {1}",
	LinkReady:             "{0} is ready",
	LinkOut:               "{0} is out of service",
	LinkChanged:           "{0} has changed",
	LinkDisplaced:         "{0} has lost its place",
	LinksMayMove:          "links may move again",
	ChannelSensed:         "{0} has been sensed",
	ChannelStale:          "{0} has not been sensed lately",
	NoiseChanged:          "the temperature on {0} has changed",
	ProtectedNoiseChanged: "the temperature at {0} has changed",
	LeakageMeasured:       "monitor {0} hears our links at {1} from other channels",
	MarginUnverified:      "monitor {0} cannot verify the limit at {1}, so {2} are kept in hand",
	MarginVerified:        "monitor {0} has verified the losses to {1}",
	Probe:                 "a link's loss to {0} is being measured",
	BetterPlan:            "a longer search has found a better plan",
	PolicyRested:          "the policy is asked again",
	LossesCorrected:       "monitor {0} finds the losses to {1} {2} less than modelled",

	OldHosts:           "no checks for beacons, so an idle access point may be missed: upgrade {0}",
	OldCoordinator:     "no checks for beacons, so an idle access point may be missed: upgrade the zone's older hosts",
	SlowCycle:          "a primary user may go unheard for {0}, at the pace of {1}: shorten its sensing.period or sensing.dwell, or raise its sample rate",
	CoordinatorStalled: "the coordinator has stalled",
	NotConnected:       "not connected to a NATS server",
	NodeDown:           "{0}: {1}",
}

// A Reason is a Kind and its particulars, such as names. The zero Reason is none.
type Reason struct {
	Kind        Kind
	particulars [3]string
}

// Of returns a Reason.
func Of(kind Kind, particulars ...string) Reason {
	r := Reason{Kind: kind}
	copy(r.particulars[:], particulars)
	return r
}

// Text returns the Reason that words state, or none if there are no words.
func Text(words string) Reason {
	if words == "" {
		return Reason{}
	}
	return Of(Stated, words)
}

// Given reports whether there is a Reason.
func (r Reason) Given() bool { return r.Kind != None }

func (r Reason) String() string {
	var text strings.Builder
	for rest := words[r.Kind]; ; {
		before, after, found := strings.Cut(rest, "{")
		if text.WriteString(before); !found {
			return text.String()
		}
		text.WriteString(r.particulars[after[0]-'0'])
		rest = after[len("0}"):]
	}
}

// MarshalText gives the words.
func (r Reason) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText makes a Stated Reason. Another release may word its own differently, so they are not read back.
func (r *Reason) UnmarshalText(words []byte) error {
	*r = Text(string(words))
	return nil
}

// Equal is for go-cmp, to which a Reason that has been through JSON is still the same.
func (r Reason) Equal(other Reason) bool { return r.String() == other.String() }
