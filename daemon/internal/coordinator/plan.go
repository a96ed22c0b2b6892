package coordinator

import (
	"slices"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/solver"
)

// apply makes a Job's plan the links' targets. It returns nil if that changes nothing.
func (c *Coordinator) apply(job *Job, r Result) *status.Decision {
	causes := make([]string, len(job.causes))
	for i, cause := range job.causes {
		causes[i] = cause.String()
	}
	d := &status.Decision{
		Epoch: c.epoch, Cause: status.JoinBriefly(causes), Problem: job.problem, Plan: &r.plan,
		Policy: r.policy, SolveTime: status.SecondsOf(r.took), Repaired: r.repaired, Repairs: r.repairs,
	}
	if r.fallback != nil {
		d.Fallback = r.fallback.Error()
	}
	planned := make(map[*link]int, len(job.links))
	for i, l := range job.links {
		planned[l] = i
	}
	for _, l := range c.links {
		a, why := solver.Assignment{Action: solver.Mute}, l.trouble
		switch i, ok := planned[l]; {
		case l.trouble.Given():
		case !ok && l.power == nil:
			continue // it has joined meanwhile, and has the next plan coming
		case !ok:
			why = reason.Of(reason.AwaitingPlan)
		case r.err != nil:
			why = reason.Of(reason.NoPlan, r.err.Error())
		default:
			a, why = r.plan.Links[i], reason.Text(r.plan.Links[i].Reason())
			if a.Action == solver.Mute && l.channel.vacatedFor() != nil {
				why = reason.Of(reason.Vacated, l.channel.Name)
			}
		}
		if change, changed := c.assign(l, a, why); changed {
			d.Changes = append(d.Changes, change)
		}
	}
	if r.err == nil {
		c.startProbes(job.problem, r.plan, job.links)
	}
	for _, ch := range c.channels {
		ch.newlyOccupied = false
	}
	if len(d.Changes) == 0 {
		return nil
	}
	return d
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
	l.channel, l.power, l.rate, l.everOnAir = to, &a.Power, c.guaranteed(a.Rate, l, to), true
	l.target = protocol.Order{Channel: to.Name, Band: to.Band, Transmit: true, Power: a.Power, Shared: to.occupied}
	return describe(&before, l)
}
