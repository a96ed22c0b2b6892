package coordinator

import (
	"fmt"
	"slices"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

// unknownReceiver stands for the receivers of a primary user that has none
// configured. It has no headroom, so the channel is vacated.
const unknownReceiver = "an unknown primary receiver"

// plan solves the zone's problem and makes the result the links' targets.
func (c *Coordinator) plan() Outcome {
	d := &status.Decision{Epoch: c.epoch, Cause: status.JoinBriefly(c.causes), Policy: solver.Policy(c.Zone.Solver.Policy)}
	c.causes = nil

	links := slices.DeleteFunc(slices.Clone(c.links), func(l *link) bool { return l.trouble != "" })
	d.Problem = c.problem(links)
	began := time.Now()
	plan, repaired, err := solve(d.Problem, c.solverOptions(len(links)))
	out := Outcome{Solved: time.Since(began), Err: err}
	d.Plan, d.Repaired, d.SolveTime = &plan, repaired, status.SecondsOf(out.Solved)

	next := 0
	for _, l := range c.links {
		a, reason := solver.Assignment{Action: solver.Mute}, l.trouble
		switch {
		case l.trouble != "":
		case err != nil:
			reason = "no plan could be made: " + err.Error()
		default:
			a, reason = plan.Links[next], plan.Links[next].Bound.String()
			next++
		}
		if change, changed := c.assign(l, a, reason); changed {
			d.Changes = append(d.Changes, change)
		}
	}
	for _, ch := range c.channels {
		ch.newlyGuarded = false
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
		MinSINR: s.MinSINR, Handover: s.Handover, Horizon: s.Horizon, MoveMargin: s.MoveMargin,
		Loss: c.lossMatrix(links),
	}
	if s.ServeAll {
		p.Objective = solver.MaxLinks
	}
	for _, ch := range c.channels {
		p.Channels = append(p.Channels, c.poseChannel(ch, links))
	}
	for _, l := range links {
		p.Links = append(p.Links, c.poseLink(l))
	}
	return p
}

func (c *Coordinator) poseChannel(ch *channel, links []*link) solver.Channel {
	posed := solver.Channel{Name: ch.Name, Center: ch.Band.Center, Bandwidth: ch.Band.Width, Limit: ch.Limit}
	posed.Noise = make([]units.Kelvin, len(links))
	for i, l := range links {
		posed.Noise[i] = l.noise[ch.index].Kelvin
	}
	if !ch.guarded {
		return posed
	}
	for _, p := range ch.protected {
		losses := make([]units.Decibel, len(links))
		for i, l := range links {
			losses[i] = c.correctedLoss(l, p)
		}
		posed.Protected = append(posed.Protected, solver.Protected{Name: p.Name, Noise: p.noise(), Loss: losses})
	}
	if len(ch.protected) == 0 {
		posed.Protected = []solver.Protected{{Name: unknownReceiver, Noise: ch.Limit, Loss: make([]units.Decibel, len(links))}}
	}
	return posed
}

func (c *Coordinator) poseLink(l *link) solver.Link {
	posed := solver.Link{Name: l.name, Channel: l.channel.Name, Levels: l.site.levels.List(), Weight: l.site.weight, Current: l.power}
	// The solver moves nobody for nothing. Posed as if it were back already, a
	// link returns unless staying away is worth a handover.
	if l.mayReturn() {
		posed.Channel = l.origin.Name
	}
	for _, ch := range c.channels {
		if !l.usable[ch.index] || l.shuns(ch) {
			posed.Barred = append(posed.Barred, ch.Name)
		}
	}
	return posed
}

func (l *link) mayReturn() bool {
	return l.origin != nil && l.origin.calm() && l.usable[l.origin.index]
}

// shuns reports whether moving to a channel would risk flapping. A link that
// has no place, or has just been disturbed in its own, cannot be choosy.
func (l *link) shuns(ch *channel) bool {
	if ch == l.channel || !l.target.Transmit || ch == l.origin && l.mayReturn() {
		return false
	}
	return !ch.calm() || l.pinnedUntil != 0
}

// assign gives a link its part of a plan, and says what that changes.
func (c *Coordinator) assign(l *link, a solver.Assignment, reason string) (status.Change, bool) {
	before := *l
	if l.mayReturn() {
		l.origin = nil
	}
	l.power, l.rate, l.reason, l.target = nil, 0, reason, silence(l.channel)

	if a.Action == solver.Mute {
		if l.trouble == "" && slices.ContainsFunc(c.channels, before.shuns) {
			c.replan(l.name + " has lost its place")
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
	l.target = protocol.Order{Channel: to.Name, Band: to.Band, Transmit: true, Power: a.Power, Shared: to.guarded}
	return describe(&before, l)
}
