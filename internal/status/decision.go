package status

import (
	"strings"
	"time"

	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

// A Decision is one plan that changed something, with what it was made from.
type Decision struct {
	// Time is the wall clock, for people; nothing is timed by it. In a
	// simulation in virtual time it is zero, and Uptime is the simulated time.
	Time   time.Time `json:"time,omitzero"`
	Uptime Seconds   `json:"uptime_seconds"`
	Epoch  uint64    `json:"epoch"`
	// Serial counts the process's decisions from 1.
	Serial uint64 `json:"serial"`
	// Cause says what called for a new plan.
	Cause   string   `json:"cause"`
	Changes []Change `json:"changes"`

	Policy    solver.Policy `json:"policy"`
	SolveTime Seconds       `json:"solve_seconds"`
	// Repaired says that the policy's own plan broke a constraint.
	Repaired bool `json:"repaired"`
	// Repairs says what was changed in a plan from the user's own policy, and
	// Fallback why the default policy answered in its place.
	Repairs  []string `json:"repairs,omitempty"`
	Fallback string   `json:"fallback,omitzero"`
	// Problem can be replayed with "coexistd solve". It and Plan are never modified.
	Problem *solver.Problem `json:"problem,omitzero"`
	Plan    *solver.Plan    `json:"plan,omitzero"`
}

// Summary puts the decision in one line.
func (d Decision) Summary() string {
	texts := make([]string, len(d.Changes))
	for i, change := range d.Changes {
		texts[i] = change.Text
	}
	return d.Cause + ": " + JoinBriefly(texts)
}

// ShownInLine is how many causes or changes one line spells out.
const ShownInLine = 8

// JoinBriefly joins the first ShownInLine parts.
func JoinBriefly(parts []string) string {
	if len(parts) <= ShownInLine {
		return strings.Join(parts, "; ")
	}
	return strings.Join(parts[:ShownInLine], "; ") + "; and more"
}

// An Action is what a Change does to a link.
type Action string

// The actions.
const (
	Start Action = "start"
	Lower Action = "lower"
	Raise Action = "raise"
	Move  Action = "move"
	Mute  Action = "mute"
	// Keep lets a link carry on at the same power beside a new primary user.
	Keep Action = "keep"
)

// A Change is what a Decision means for one link.
type Change struct {
	Link   string `json:"link"`
	Action Action `json:"action"`
	From   Place  `json:"from"`
	To     Place  `json:"to"`
	// Reason is the constraint that bound the link.
	Reason reason.Reason `json:"reason"`
	// Text says all of the above in a line.
	Text string `json:"text"`
}

// A Place is a link's channel and power. Power is nil while it is muted.
type Place struct {
	Channel string     `json:"channel"`
	Power   *units.DBm `json:"power_dbm"`
}

// An Observer is told of events as they happen, on the control loops' own
// goroutines, so it must not block.
type Observer interface {
	// Solved follows every run of the solver, whether or not it changed anything.
	Solved(took time.Duration)
	Decided(Decision)
	// Reacted follows a detection by a node that was on air. See Node.Reaction.
	Reacted(node string, took time.Duration)
}
