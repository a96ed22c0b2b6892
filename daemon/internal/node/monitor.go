package node

import (
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
)

// mostOnAirLooks bounds the looks at our own links in one frame.
const mostOnAirLooks = 8

// listenPeriod is the time between two quiet periods for a node that carries no
// traffic. It measures what our own links add, and keeps the backups sensed.
func (n *Node) listenPeriod() error {
	t, ch, g := &n.timetable, n.assigned(), &n.holder.Grant
	if unchecked := n.uncheckedPost(); unchecked != nil {
		return n.check(unchecked, n.alone)
	}
	var now stretch
	if (n.role() == config.Monitor || g.Sounding) && !g.Alone {
		now = stretch{g.ID.Epoch, g.Steady, ch}
	}
	if n.sensor.ours.follow(now); now.steady != 0 && !ch.doubtful && n.Now() < t.staleAt(ch.heardUntil) {
		return n.measureContribution(ch)
	}
	spare := t.spare(n.sensor.channels, ch, n.alone() && !g.Transmit)
	if spare == nil || n.Now()+t.needs.Look+2*t.needs.Retune > t.end() || !n.alone() && t.Number%4 != 2 {
		return nil
	}
	return n.sensor.look(spare, n.sensor.samples, n.alone)
}

// uncheckedPost returns a channel that a new monitor has yet to check before it
// is trusted there, or nil. Its own comes last, since it is blind there meanwhile.
// A transmitter that other software drives cannot start without its check either.
func (n *Node) uncheckedPost() *channel {
	if ch := n.wantedCheck(); ch != nil {
		return ch
	}
	if n.role() != config.Monitor || !n.holder.Schedule.Checks() || n.sensor.channels.anyUnseen() {
		return nil
	}
	assigned, posted := n.assigned(), func(p config.Protected) bool { return p.Monitor == n.cfg.Node.Name }
	if assigned.triedAt != 0 {
		if n.Now() > assigned.triedAt+n.holder.Schedule.ClearanceLife()+n.holder.Schedule.Period {
			return assigned // it has just been posted there
		}
		return nil
	}
	for _, ch := range n.sensor.channels {
		if ch != assigned && ch.triedAt == 0 && slices.ContainsFunc(ch.Protected, posted) {
			return ch
		}
	}
	return assigned
}

// measureContribution looks while even the slowest transmitter's burst is on
// air, at random instants that no periodic source can follow.
func (n *Node) measureContribution(ch *channel) error {
	t, steady := &n.timetable, n.holder.Steady
	edge := t.schedule.Look + 2*t.guard
	from, to := t.quietEnd()+edge, t.end()-edge
	if to-from < t.needs.Look {
		middle := (t.quietEnd() + t.end() - t.needs.Look) / 2
		from, to = middle, middle+t.needs.Look
	}
	looks := max(1, min((to-from)/(4*t.needs.Look), mostOnAirLooks))
	for i := range looks {
		part := (to - from) / looks
		at := from + i*part + time.Duration(n.random.Float64()*float64(part-t.needs.Look))
		if err := n.waitUntil(at); err != nil || !n.current() || n.holder.Steady != steady {
			return err
		}
		r, err := n.sensor.measure(ch, n.sensor.samples, func() bool { return false })
		if err != nil {
			return err
		}
		if n.Now() < t.end()-t.guard {
			n.sensor.ours.addOnAir(r)
		}
	}
	return nil
}
