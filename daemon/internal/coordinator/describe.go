package coordinator

import (
	"fmt"

	"github.com/coexistd/coexistd/internal/status"
)

// describe says what a plan has changed for a link, if anything.
func describe(before, after *link) (status.Change, bool) {
	c := status.Change{
		Link:   after.name,
		From:   status.Place{Channel: before.channel.Name, Power: before.power},
		To:     status.Place{Channel: after.channel.Name, Power: after.power},
		Reason: after.reason,
	}
	var what string
	switch from, to := c.From, c.To; {
	case to.Power == nil && from.Power == nil:
		// A link that is ready and still gets no place should say why, once.
		if after.trouble.Given() || after.reason == before.reason {
			return c, false
		}
		c.Action, what = status.Mute, "stays muted"
	case to.Power == nil:
		c.Action, what = status.Mute, "is muted"
	case to.Channel != from.Channel && before.everOnAir:
		c.Action, what = status.Move, fmt.Sprintf("moves from %s to %s at %v", from.Channel, to.Channel, *to.Power)
	case from.Power == nil:
		c.Action, what = status.Start, fmt.Sprintf("starts on %s at %v", to.Channel, *to.Power)
	case *to.Power < *from.Power:
		c.Action, what = status.Lower, fmt.Sprintf("lowers from %v to %v on %s", *from.Power, *to.Power, to.Channel)
	case *to.Power > *from.Power:
		c.Action, what = status.Raise, fmt.Sprintf("raises from %v to %v on %s", *from.Power, *to.Power, to.Channel)
	case after.channel.newlyOccupied:
		c.Action, what = status.Keep, fmt.Sprintf("keeps %v on %s", *to.Power, to.Channel)
	default:
		return c, false
	}
	c.Text = fmt.Sprintf("%s %s (%s)", c.Link, what, c.Reason)
	return c, true
}
