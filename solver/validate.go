package solver

import (
	"errors"
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/coexistd/coexistd/internal/bounds"
	"github.com/coexistd/coexistd/units"
)

const (
	// maxOptions bounds the combinations of link, channel and level.
	maxOptions = bounds.Options
	maxHorizon = 240 * time.Hour
)

var aclrRange = bounds.Range[units.Decibel]{Most: 300}

// validate names the first field that is wrong, by its JSON key.
func (p *Problem) validate() error {
	if p == nil {
		return errors.New("there is no problem to solve")
	}
	err := firstError(
		atMost("links", len(p.Links), bounds.Links),
		atMost("channels", len(p.Channels), bounds.Channels),
		bounds.SINR.Check("min_sinr_db", p.MinSINR),
		noLonger("horizon_ms", p.Horizon, maxHorizon),
		noLonger("handover_ms", p.Handover, p.Horizon),
		bounds.MoveMargin.Check("move_margin", p.MoveMargin),
		aclrRange.Check("aclr_db", p.ACLR),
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
		if receivers += len(p.Channels[c].Protected); receivers > bounds.Protected {
			return fmt.Errorf("channels[%d].protected: more than the limit of %d on all channels together", c, bounds.Protected)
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
		bounds.Center.Check("center_hz", c.Center),
		bounds.Bandwidth.Check("bandwidth_hz", c.Bandwidth),
		bounds.Limit.Check("limit_k", c.Limit),
		onePerLink("noise_k", len(c.Noise), links),
		allWithin("noise_k", c.Noise, bounds.Noise.Range),
	)
	if err != nil {
		return err
	}
	receivers := names{}
	for r, pu := range c.Protected {
		err := firstError(receivers.add(pu.Name), bounds.Noise.Check("noise_k", pu.Noise), validateLosses("loss_db", pu.Loss, links))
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
		if err := bounds.Power.Check("current_dbm", *l.Current); err != nil {
			return err
		}
	}
	return firstError(
		links.add(l.Name),
		atMost("power_dbm", len(l.Levels), bounds.Levels),
		allWithin("power_dbm", l.Levels, bounds.Power.Range),
		bounds.Weight.Check("weight", l.weight()),
	)
}

func validateLosses(field string, losses []units.Decibel, links int) error {
	return firstError(onePerLink(field, len(losses), links), allWithin(field, losses, bounds.Loss.Range))
}

type names map[string]bool

func (n names) add(name string) error {
	switch {
	case name == "":
		return errors.New("name: is empty")
	case len(name) > bounds.NameBytes:
		return fmt.Errorf("name: is %d bytes long, and the limit is %d", len(name), bounds.NameBytes)
	case !utf8.ValidString(name):
		return fmt.Errorf("name: %q is not UTF-8", name)
	case n[name]:
		return fmt.Errorf("name: duplicate name %q", name)
	}
	n[name] = true
	return nil
}

func noLonger(field string, d, most time.Duration) error {
	return bounds.Range[float64]{Most: milliseconds(most)}.Check(field, milliseconds(d))
}

func allWithin[T ~float64](field string, xs []T, r bounds.Range[T]) error {
	for i, x := range xs {
		if !r.Holds(x) {
			return r.Check(fmt.Sprintf("%s[%d]", field, i), x)
		}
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
