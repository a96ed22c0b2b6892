// Package trace owns the record of a simulation over time: its steps, their CSV form and their timeline.
package trace

import (
	"time"

	"github.com/coexistd/coexistd/units"
)

// A Step is what happened in one stretch of a simulation. Its lists are in the scenario's order.
type Step struct {
	From, To  time.Duration
	Links     []Link
	Primaries []Primary
	Channels  []Channel
}

// A Link is one link's part of a Step.
type Link struct {
	Name string
	// Channel and Power are the last that it was granted to transmit with. If it
	// radiated nothing, Power is nil and Channel is where it listens.
	Channel string
	Power   *units.DBm
	// Rate is the mean over the Step, in which all silence counts as zero.
	Rate     units.BitRate
	AirShare float64
}

// A Primary is the truth about a primary user.
type Primary struct {
	Name string
	// On says that it was on at some time in the Step. The gaps between its bursts count as on.
	On bool
	// Harmed is for how long in the Step it radiated while its limit was not kept.
	Harmed time.Duration
}

// A Channel is what the nodes hear on a channel, and what they do to it.
type Channel struct {
	Name string
	// Detections counts the nodes that report a primary user at the Step's end.
	Detections int
	// Interference is the most that all links together put into any of its
	// protected receivers, by the true losses. It is nil if nothing reached one.
	Interference *units.DBm
	Limit        units.DBm
}
