package solver

import (
	"errors"
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/coexistd/coexistd/units"
)

// Limits on a problem's size.
const (
	maxLinks     = 2000
	maxChannels  = 64
	maxProtected = 1024 // on all channels together
	maxLevels    = 4096 // of one link
	maxOptions   = 1 << 23
	maxName      = 256 // bytes
)

// Limits on a problem's numbers, within which no product overflows or vanishes.
const (
	maxLoss    units.Decibel = 1000
	maxGain    units.Decibel = 200
	maxPower   units.DBm     = 300
	maxKelvin  units.Kelvin  = 1e40
	maxHertz   units.Hertz   = 1e15
	maxHorizon               = 240 * time.Hour
)

// validate names the first field that is wrong, by its JSON key.
func (p *Problem) validate() error {
	if p == nil {
		return errors.New("there is no problem to solve")
	}
	err := firstError(
		atMost("links", len(p.Links), maxLinks),
		atMost("channels", len(p.Channels), maxChannels),
		within("min_sinr_db", p.MinSINR, -maxGain, maxGain),
		within("horizon_ms", milliseconds(p.Horizon), 0, milliseconds(maxHorizon)),
		within("handover_ms", milliseconds(p.Handover), 0, milliseconds(p.Horizon)),
		within("move_margin", p.MoveMargin, 0, 1),
		onePerLink("loss_db", len(p.Loss), len(p.Links)),
	)
	if err != nil {
		return err
	}
	if _, err := ParseObjective(p.Objective.String()); err != nil {
		return fmt.Errorf("objective: %w", err)
	}
	channels, receivers := names{}, 0
	for c := range p.Channels {
		if receivers += len(p.Channels[c].Protected); receivers > maxProtected {
			return fmt.Errorf("channels[%d].protected: more than the limit of %d on all channels together", c, maxProtected)
		}
		if err := p.Channels[c].validate(channels, len(p.Links)); err != nil {
			return fmt.Errorf("channels[%d].%w", c, err)
		}
	}
	links, options := make(names, len(p.Links)), 0
	for i := range p.Links {
		if err := p.Links[i].validate(links, channels); err != nil {
			return fmt.Errorf("links[%d].%w", i, err)
		}
		if err := validateLosses("", p.Loss[i], len(p.Links)); err != nil {
			return fmt.Errorf("loss_db[%d]%w", i, err)
		}
		options += len(p.Links[i].Levels) * len(p.Channels)
	}
	if options > maxOptions {
		return fmt.Errorf("links: %d combinations of link, channel and level, and the limit is %d", options, maxOptions)
	}
	return nil
}

func (c *Channel) validate(channels names, links int) error {
	err := firstError(
		channels.add(c.Name),
		within("center_hz", c.Center, 0, maxHertz),
		within("bandwidth_hz", c.Bandwidth, 1, maxHertz),
		within("limit_k", c.Limit, 1e-9, maxKelvin),
		onePerLink("noise_k", len(c.Noise), links),
		allWithin("noise_k", c.Noise, 0, maxKelvin),
	)
	if err != nil {
		return err
	}
	receivers := names{}
	for r, pu := range c.Protected {
		err := firstError(receivers.add(pu.Name), within("noise_k", pu.Noise, 0, maxKelvin), validateLosses("loss_db", pu.Loss, links))
		if err != nil {
			return fmt.Errorf("protected[%d].%w", r, err)
		}
	}
	return nil
}

func (l *Link) validate(links, channels names) error {
	if !channels[l.Channel] {
		return fmt.Errorf("channel: no channel is named %.80q", l.Channel)
	}
	for b, name := range l.Barred {
		if !channels[name] {
			return fmt.Errorf("barred[%d]: no channel is named %.80q", b, name)
		}
	}
	if l.Current != nil {
		if err := within("current_dbm", *l.Current, -maxPower, maxPower); err != nil {
			return err
		}
	}
	return firstError(
		links.add(l.Name),
		atMost("power_dbm", len(l.Levels), maxLevels),
		allWithin("power_dbm", l.Levels, -maxPower, maxPower),
		within("weight", l.weight(), 1e-6, 1e6),
	)
}

func validateLosses(field string, losses []units.Decibel, links int) error {
	return firstError(onePerLink(field, len(losses), links), allWithin(field, losses, -maxGain, maxLoss))
}

type names map[string]bool

func (n names) add(name string) error {
	switch {
	case name == "":
		return errors.New("name: is empty")
	case len(name) > maxName:
		return fmt.Errorf("name: is %d bytes long, and the limit is %d", len(name), maxName)
	case !utf8.ValidString(name):
		return fmt.Errorf("name: %q is not UTF-8", name)
	case n[name]:
		return fmt.Errorf("name: duplicate name %q", name)
	}
	n[name] = true
	return nil
}

func within[T ~float64](field string, x, low, high T) error {
	if x >= low && x <= high {
		return nil
	}
	return fmt.Errorf("%s: %g is not between %g and %g", field, float64(x), float64(low), float64(high))
}

func allWithin[T ~float64](field string, xs []T, low, high T) error {
	for i, x := range xs {
		if x >= low && x <= high {
			continue
		}
		return within(fmt.Sprintf("%s[%d]", field, i), x, low, high)
	}
	return nil
}

func atMost(field string, count, limit int) error {
	if count > limit {
		return fmt.Errorf("%s: more than the limit of %d entries", field, limit)
	}
	return nil
}

func onePerLink(field string, count, links int) error {
	if count != links {
		return fmt.Errorf("%s: has %d entries, but needs one for each of the %d links", field, count, links)
	}
	return nil
}

func firstError(errs ...error) error {
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
