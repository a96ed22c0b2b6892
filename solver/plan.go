package solver

import (
	"encoding/json"

	"github.com/coexistd/coexistd/units"
)

// A Plan gives each link a channel and a power, and says why.
type Plan struct {
	// Links is in the order of the problem's links.
	Links []Assignment `json:"links"`
	// Margins has an entry for each protected receiver.
	Margins []Margin `json:"margins"`
	// Value is the sum of rates, weighted, less what moves are charged.
	Value units.BitRate `json:"value_bps"`
	// UpperBound is a value that no feasible plan exceeds; under MaxLinks, no
	// feasible plan that serves at least as many links.
	UpperBound units.BitRate `json:"upper_bound_bps"`
	// Optimal reports that no feasible plan is better, by proof.
	Optimal bool `json:"optimal"`
	// Work is what the search took, in the units of [Options.Work].
	Work int64 `json:"-"`
}

// An Action is what a link is to do.
type Action string

// The actions.
const (
	Stay Action = "stay"
	Move Action = "move"
	Mute Action = "mute"
)

// An Assignment is one link's part of a plan. A muted link keeps its channel,
// and its Power and Rate are zero and mean nothing.
type Assignment struct {
	Name    string    `json:"name"`
	Action  Action    `json:"action"`
	Channel string    `json:"channel"`
	Power   units.DBm `json:"power_dbm"`
	// Rate is what the limit guarantees once the link is on its channel.
	Rate  units.BitRate `json:"rate_bps"`
	Bound Bound         `json:"bound,omitzero"`
	// Shortfall is, under BoundSINR, what the link's highest level lacks on its best channel.
	Shortfall units.Decibel `json:"shortfall_db,omitempty"`
}

// MarshalJSON leaves out the power of a muted link, as 0 dBm is not silence.
func (a Assignment) MarshalJSON() ([]byte, error) {
	type plain Assignment
	if a.Action != Mute {
		return json.Marshal(plain(a))
	}
	return json.Marshal(struct {
		plain
		Power *units.DBm `json:"power_dbm,omitempty"`
	}{plain: plain(a)})
}

// A Bound is a constraint. In an Assignment it is the one that keeps the link
// from its next level or, if it is muted, from its least usable one.
type Bound struct {
	Kind    BoundKind `json:"kind"`
	Channel string    `json:"channel,omitempty"`
	// Receiver names the protected receiver or the link that the limit applies at.
	Receiver string `json:"receiver,omitempty"`
}

// A BoundKind is a class of constraints.
type BoundKind string

// The kinds of constraint.
const (
	BoundMaxPower  BoundKind = "max-power"    // the link has no higher level
	BoundProtected BoundKind = "protected"    // the limit at a protected receiver
	BoundLink      BoundKind = "link"         // the limit at another link's receiver
	BoundOwn       BoundKind = "own-receiver" // the limit at the link's own receiver
	BoundSINR      BoundKind = "min-sinr"     // the minimum SINR
	BoundBarred    BoundKind = "barred"       // the link may not use the channel
	BoundPolicy    BoundKind = "policy"       // none: there is room that the policy left unused
	BoundMalformed BoundKind = "malformed"    // only in a Violation: the plan doesn't fit the problem
)

func (b Bound) String() string {
	switch b.Kind {
	case BoundMaxPower:
		return "its highest level"
	case BoundProtected:
		return "limit at protected receiver " + b.Receiver + " on " + b.Channel
	case BoundLink:
		return "limit at the receiver of " + b.Receiver + " on " + b.Channel
	case BoundOwn:
		return "limit at its own receiver on " + b.Channel
	case BoundSINR:
		return "no level reaches the minimum SINR"
	case BoundBarred:
		return "barred from " + b.Channel
	case BoundPolicy:
		return "the policy's choice"
	}
	return string(b.Kind)
}

// A Margin is the state of one protected receiver under a plan.
type Margin struct {
	Channel  string `json:"channel"`
	Receiver string `json:"receiver"`
	// Margin is the limit over noise plus interference, at most 300 dB. It is
	// negative if the two exceed the limit, which noise can do by itself.
	Margin units.Decibel `json:"margin_db"`
	// Interference is what the plan's links add to the noise.
	Interference units.Kelvin `json:"interference_k"`
}
