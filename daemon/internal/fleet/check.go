package fleet

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/bounds"
	"github.com/coexistd/coexistd/units"
)

// These bounds keep the receiver's sums from overflowing and its memory from
// running out. What goes into a plan is held to package bounds.
const (
	maxText         = 1024
	maxObservations = 256
	maxLosses       = 4096
	maxReading      = 1 << 61 // of a clock: 73 years
	maxSpan         = time.Hour
	maxMagnitude    = 1e30
)

// A checker keeps the first fault that it finds in a message.
type checker struct{ err error }

func checkReport(r *protocol.Report) error {
	var c checker
	c.name("node", r.Node)
	c.reading("sent_at_ns", r.SentAt)
	c.reading("zone_time_ns", r.ZoneTime)
	within(&c, "clock_error_ns", r.ClockError, 0, maxReading)
	within(&c, "applied.epoch", r.Applied.Epoch, 0, protocol.MaxEpoch)
	c.keep(bounds.Power.Check("power_dbm", r.Power))
	c.text("trouble", r.Trouble.String(), maxText)
	c.profile(&r.Profile)

	within(&c, "the number of observations", len(r.Observations), 0, maxObservations)
	for _, o := range r.Observations {
		c.name("observations.channel", o.Channel)
		c.band(o.Band)
		c.text("observations.kind", o.Kind, bounds.NameBytes)
		within(&c, "observations.age_ns", o.Age, 0, maxReading)
		within(&c, "observations.temperature_k", o.Temperature, 0, maxMagnitude)
		within(&c, "observations.noise_k", o.Noise, 0, maxMagnitude)
		within(&c, "observations.foreign_k", o.Foreign, 0, maxMagnitude)
		within(&c, "observations.check_age_ns", o.CheckAge, 0, maxReading)
		within(&c, "observations.listened", o.Listened, 0, 1)
		within(&c, "observations.duty", o.Duty, 0, 1)
	}
	within(&c, "contribution.looks", r.Contribution.Looks, 0, math.MaxInt32)
	within(&c, "contribution.temperature_k", r.Contribution.Temperature, -maxMagnitude, maxMagnitude)
	within(&c, "contribution.error_k", r.Contribution.Error, 0, maxMagnitude)
	return c.err
}

func checkGrant(g *protocol.Grant) error {
	var c checker
	c.name("node", g.Node)
	within(&c, "id.epoch", g.ID.Epoch, 1, protocol.MaxEpoch)
	c.reading("expires_ns", g.Expires)
	c.reading("echo.report_sent_ns", g.Echo.ReportSent)
	c.reading("echo.report_received_ns", g.Echo.ReportReceived)
	c.reading("echo.grant_sent_ns", g.Echo.GrantSent)
	c.reading("cleared_ns", g.Cleared)
	c.schedule(g.Schedule)
	within(&c, "guard_ns", g.Guard, 0, maxSpan)
	within(&c, "tolerance_ns", g.Tolerance, 0, maxSpan)
	c.text("channel", g.Channel, bounds.NameBytes)
	if g.Transmit || g.Band != (units.Band{}) {
		c.band(g.Band)
	}
	c.keep(bounds.Power.Check("power_dbm", g.Power))
	within(&c, "rate_bps", g.Rate, 0, maxMagnitude)
	c.text("reason", g.Reason.String(), maxText)
	return c.err
}

func (c *checker) profile(p *protocol.Profile) {
	if p.Role != protocol.Transmitter && p.Role != protocol.Receiver && p.Role != protocol.Monitor {
		c.fail("profile.role is not transmitter, receiver or monitor")
	}
	c.text("profile.link", p.Link, bounds.NameBytes)
	c.text("profile.home", p.Home, bounds.NameBytes)
	c.text("profile.signal", string(p.Signal), bounds.NameBytes)
	c.schedule(p.Needs)
	within(c, "profile.turnaround_ns", p.Turnaround, 0, maxSpan)
	within(c, "profile.levels.count", p.Levels.Count, 0, bounds.Levels)
	if p.Levels.Count > 1 && p.Levels.Step <= 0 {
		c.fail("profile.levels has several powers but no step")
	}
	within(c, "the number of losses", len(p.Losses), 0, maxLosses)
	for to := range p.Losses {
		c.name("a name in profile.losses_db", to)
	}
}

func (c *checker) schedule(s protocol.Schedule) {
	if s == (protocol.Schedule{}) {
		return
	}
	within(c, "period_ns", s.Period, time.Microsecond, maxSpan)
	within(c, "look_ns", s.Look, 1, maxSpan)
	within(c, "retune_ns", s.Retune, 0, maxSpan) // a recording takes no time to tune
	within(c, "long_every", s.LongEvery, 1, 1e6)
	within(c, "cycle.check_ns", s.Cycle.Check, 0, maxSpan)
	within(c, "cycle.stagger_ns", s.Cycle.Stagger, 0, maxSpan)
	within(c, "cycle.far_retune_ns", s.Cycle.FarRetune, 0, maxSpan)
	within(c, "cycle.visit_every", s.Cycle.VisitEvery, 0, 1e6)
	within(c, "cycle.backup_every", s.Cycle.BackupEvery, 0, 1e6)
}

func (c *checker) band(b units.Band) {
	c.keep(bounds.Center.Check("center_hz", b.Center))
	c.keep(bounds.Bandwidth.Check("bandwidth_hz", b.Width))
}

func (c *checker) reading(field string, t time.Duration) {
	within(c, field, t, -maxReading, maxReading)
}

func (c *checker) name(field, name string) { c.keep(bounds.CheckName(field, name)) }

func (c *checker) text(field, text string, most int) { c.keep(bounds.CheckText(field, text, most)) }

// within is written so that NaN fails.
func within[N ~int | ~int64 | ~uint64 | ~float64](c *checker, field string, value, least, most N) {
	if ok := least <= value && value <= most; !ok {
		c.fail("%s is %g, outside %g to %g", field, float64(value), float64(least), float64(most))
	}
}

func (c *checker) fail(format string, args ...any) { c.keep(fmt.Errorf(format, args...)) }

func (c *checker) keep(err error) { c.err = cmp.Or(c.err, err) }
