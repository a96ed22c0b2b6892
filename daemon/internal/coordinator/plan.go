package coordinator

import (
	"fmt"
	"slices"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

// An allocator is the planner that has the solver allocate channels and powers.
type allocator struct{}

func (allocator) needsLosses() bool                 { return true }
func (allocator) listeners() (protocol.Order, bool) { return protocol.Order{}, false }

func (allocator) step(c *Coordinator) Outcome {
	switch {
	case c.awaitsMonitors():
		c.planAt = c.now + c.heartbeat()/4
	case len(c.causes) > 0 && c.now >= c.planAt:
		return c.plan()
	}
	return Outcome{}
}

// plan solves the zone's problem and makes the result the links' targets.
func (c *Coordinator) plan() Outcome {
	causes := make([]string, len(c.causes))
	for i, cause := range c.causes {
		causes[i] = cause.String()
	}
	d := &status.Decision{Epoch: c.epoch, Cause: status.JoinBriefly(causes), Policy: solver.Policy(c.Zone.Solver.Policy)}
	c.causes = nil

	links := slices.DeleteFunc(slices.Clone(c.links), func(l *link) bool { return l.trouble.Given() })
	d.Problem = c.problem(links)
	began := time.Now()
	plan, repaired, err := solve(d.Problem, c.solverOptions(len(links)))
	out := Outcome{Solved: time.Since(began), Err: err}
	d.Plan, d.Repaired, d.SolveTime = &plan, repaired, status.SecondsOf(out.Solved)

	next := 0
	for _, l := range c.links {
		a, why := solver.Assignment{Action: solver.Mute}, l.trouble
		switch {
		case l.trouble.Given():
		case err != nil:
			why = reason.Of(reason.NoPlan, err.Error())
		default:
			a, why = plan.Links[next], reason.Text(plan.Links[next].Bound.String())
			if next++; a.Action == solver.Mute && l.channel.vacatedFor() != nil {
				why = reason.Of(reason.Vacated, l.channel.Name)
			}
		}
		if change, changed := c.assign(l, a, why); changed {
			d.Changes = append(d.Changes, change)
		}
	}
	if err == nil {
		c.startProbes(d.Problem, plan, links)
	}
	for _, ch := range c.channels {
		ch.newlyOccupied = false
	}
	if len(d.Changes) > 0 {
		out.Decision = d
	}
	return out
}

// solve returns a plan that the checker has passed, whatever the policy.
func solve(p *solver.Problem, o solver.Options) (plan solver.Plan, repaired bool, err error) {
	if plan, err = solver.Solve(p, o); err != nil {
		return solver.Plan{}, false, err
	}
	if len(solver.Check(p, plan)) == 0 {
		return plan, false, nil
	}
	plan = solver.Repair(p, plan)
	if violations := solver.Check(p, plan); len(violations) > 0 {
		return solver.Plan{}, true, fmt.Errorf("the repaired plan is unsafe: %v", violations[0])
	}
	return plan, true, nil
}

func (c *Coordinator) problem(links []*link) *solver.Problem {
	s := c.Zone.Solver
	p := &solver.Problem{
		MinSINR: s.MinSINR, Handover: s.Handover, Horizon: s.Horizon, MoveMargin: s.MoveMargin, ACLR: s.ACLR,
		Loss: c.lossMatrix(links),
	}
	if s.ServeAll {
		p.Objective = solver.MaxLinks
	}
	for _, ch := range c.channels {
		p.Channels = append(p.Channels, c.solverChannel(ch, links))
	}
	for _, l := range links {
		p.Links = append(p.Links, c.solverLink(l))
	}
	return p
}

func (c *Coordinator) solverChannel(ch *channel, links []*link) solver.Channel {
	stated := solver.Channel{Name: ch.Name, Center: ch.Band.Center, Bandwidth: ch.Band.Width, Limit: ch.Limit}
	stated.Noise = make([]units.Kelvin, len(links))
	for i, l := range links {
		stated.Noise[i] = l.noise[ch.index].Kelvin
	}
	stated.Protected = c.solverReceivers(ch, links)
	return stated
}

func (c *Coordinator) solverLink(l *link) solver.Link {
	stated := solver.Link{Name: l.name, Channel: l.channel.Name, Levels: l.site.levels.List(), Weight: l.site.weight, Current: l.power}
	// The solver moves nobody for nothing. Stated as if it were back already, a
	// link returns unless staying away is worth a handover.
	if l.mayReturn() {
		stated.Channel = l.origin.Name
	}
	for _, ch := range c.channels {
		if !l.usable[ch.index] || l.avoids(ch) || ch.vacatedFor() != nil || c.crowdsPrimary(l, ch) {
			stated.Barred = append(stated.Barred, ch.Name)
		}
	}
	return stated
}

func (l *link) mayReturn() bool {
	return l.origin != nil && l.origin.calm() && l.usable[l.origin.index]
}

// avoids reports whether moving to a channel would risk flapping. A link that
// has no place, or has just been disturbed in its own, cannot be choosy.
func (l *link) avoids(ch *channel) bool {
	if ch == l.channel || !l.target.Transmit || l.power == nil || ch == l.origin && l.mayReturn() {
		return false
	}
	return !ch.calm() || l.pinnedUntil != 0
}

// crowdsPrimary reports whether a move to a channel would take a link only to
// another part of the band of the primary user that it is leaving, when a calm one is open to it.
func (c *Coordinator) crowdsPrimary(l *link, ch *channel) bool {
	same := func(other *channel) bool { return other.occupied && slices.Contains(l.channel.nearby, other) }
	return ch != l.channel && l.channel.reachesPrimary() && slices.ContainsFunc(ch.overlapping, same) &&
		slices.ContainsFunc(c.channels, func(other *channel) bool { return other.calm() && l.usable[other.index] })
}

// assign gives a link its part of a plan, and says what that changes.
func (c *Coordinator) assign(l *link, a solver.Assignment, why reason.Reason) (status.Change, bool) {
	before := *l
	if l.mayReturn() {
		l.origin = nil
	}
	l.power, l.rate, l.reason, l.target = nil, 0, why, listenOn(l.channel)

	if a.Action == solver.Mute {
		if !l.trouble.Given() && slices.ContainsFunc(c.channels, before.avoids) {
			c.replan(reason.Of(reason.LinkDisplaced, l.name))
		}
		return describe(&before, l)
	}
	to := c.channel(a.Channel)
	if to != l.channel {
		if l.origin == nil && l.channel.reachesPrimary() && !before.mayReturn() {
			l.origin = l.channel
		}
		if l.origin == to {
			l.origin = nil
		}
		l.pinnedUntil = c.now + max(c.Zone.Solver.HoldOff, 1)
	}
	l.channel, l.power, l.rate, l.everOnAir = to, &a.Power, a.Rate, true
	l.target = protocol.Order{Channel: to.Name, Band: to.Band, Transmit: true, Power: a.Power, Shared: to.occupied}
	return describe(&before, l)
}
