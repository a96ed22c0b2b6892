package fleet

import (
	"fmt"
	"math"
	"strings"
	"time"
	"unicode"

	"github.com/coexistd/coexistd/internal/config"
	"github.com/coexistd/coexistd/internal/daemon/protocol"
	"github.com/coexistd/coexistd/units"
)

// The bounds on a message are far wider than any real value. They keep the
// receiver's sums from overflowing and its memory from running out.
const (
	maxName         = 255
	maxText         = 1024
	maxObservations = 256
	maxLosses       = 4096
	maxLevels       = 4096
	maxCount        = 1 << 53
	maxReading      = 1 << 61 // of a clock: 73 years
	maxSpan         = time.Hour
	maxDecibels     = 1000
	maxHertz        = 1e12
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
	within(&c, "applied.epoch", r.Applied.Epoch, 0, maxCount)
	within(&c, "power_dbm", r.Power, -maxDecibels, maxDecibels)
	c.text("trouble", r.Trouble, maxText)
	c.profile(&r.Profile)

	within(&c, "the number of observations", len(r.Observations), 0, maxObservations)
	for _, o := range r.Observations {
		c.name("observations.channel", o.Channel)
		c.band(o.Band)
		within(&c, "observations.age_ns", o.Age, 0, maxReading)
		within(&c, "observations.temperature_k", o.Temperature, 0, maxMagnitude)
		within(&c, "observations.noise_k", o.Noise, 0, maxMagnitude)
	}
	within(&c, "contribution.looks", r.Contribution.Looks, 0, math.MaxInt32)
	within(&c, "contribution.temperature_k", r.Contribution.Temperature, -maxMagnitude, maxMagnitude)
	within(&c, "contribution.error_k", r.Contribution.Error, 0, maxMagnitude)
	return c.err
}

func checkGrant(g *protocol.Grant) error {
	var c checker
	c.name("node", g.Node)
	within(&c, "id.epoch", g.ID.Epoch, 1, maxCount)
	c.reading("expires_ns", g.Expires)
	c.reading("echo.report_sent_ns", g.Echo.ReportSent)
	c.reading("echo.report_received_ns", g.Echo.ReportReceived)
	c.reading("echo.grant_sent_ns", g.Echo.GrantSent)
	c.schedule(g.Schedule)
	within(&c, "guard_ns", g.Guard, 0, maxSpan)
	within(&c, "tolerance_ns", g.Tolerance, 0, maxSpan)
	c.text("channel", g.Channel, maxName)
	if g.Transmit || g.Band != (units.Band{}) {
		c.band(g.Band)
	}
	within(&c, "power_dbm", g.Power, -maxDecibels, maxDecibels)
	within(&c, "rate_bps", g.Rate, 0, maxMagnitude)
	c.text("reason", g.Reason, maxText)
	return c.err
}

func (c *checker) profile(p *protocol.Profile) {
	if p.Role != config.Transmitter && p.Role != config.Receiver && p.Role != config.Monitor {
		c.fail("profile.role is not transmitter, receiver or monitor")
	}
	c.text("profile.link", p.Link, maxName)
	c.text("profile.home", p.Home, maxName)
	within(c, "profile.weight", p.Weight, 0, maxMagnitude)
	if at := p.Position; at != nil {
		for _, x := range []units.Metre{at.X, at.Y, at.Z} {
			within(c, "profile.position", x, -maxMagnitude, maxMagnitude)
		}
	}
	c.schedule(p.Needs)
	within(c, "profile.levels.count", p.Levels.Count, 0, maxLevels)
	within(c, "profile.levels.max_dbm", p.Levels.Max, -maxDecibels, maxDecibels)
	within(c, "profile.levels.step_db", p.Levels.Step, 0, maxDecibels/units.Decibel(max(1, p.Levels.Count-1)))
	if p.Levels.Count > 1 && p.Levels.Step == 0 {
		c.fail("profile.levels has several powers but no step")
	}
	within(c, "the number of losses", len(p.Losses), 0, maxLosses)
	for to, loss := range p.Losses {
		c.name("a name in profile.losses_db", to)
		within(c, "profile.losses_db", loss, -maxDecibels, maxDecibels)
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
}

func (c *checker) band(b units.Band) {
	within(c, "center_hz", b.Center, 0, maxHertz)
	within(c, "bandwidth_hz", b.Width, 1, maxHertz)
}

func (c *checker) reading(field string, t time.Duration) {
	within(c, field, t, -maxReading, maxReading)
}

func (c *checker) name(field, name string) {
	if name == "" {
		c.fail("%s is empty", field)
	}
	c.text(field, name, maxName)
}

func (c *checker) text(field, text string, most int) {
	if len(text) > most {
		c.fail("%s is longer than %d bytes", field, most)
	} else if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		c.fail("%s holds a character that does not print", field)
	}
}

// within is written so that NaN fails.
func within[N ~int | ~int64 | ~uint64 | ~float64](c *checker, field string, value, least, most N) {
	if ok := least <= value && value <= most; !ok {
		c.fail("%s is %g, outside %g to %g", field, float64(value), float64(least), float64(most))
	}
}

func (c *checker) fail(format string, args ...any) {
	if c.err == nil {
		c.err = fmt.Errorf(format, args...)
	}
}
