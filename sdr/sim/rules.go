package sim

import (
	"fmt"
	"time"

	"github.com/coexistd/coexistd/internal/mask"
	"github.com/coexistd/coexistd/units"
)

// A breach follows one rule at one radio or receiver, so that intervals in a
// row make one violation.
type breach struct {
	// until is the end of the latest interval in breach, or zero.
	until time.Duration
	// entry indexes the referee's first violations, or is past their end.
	entry int
}

// charge records that a rule was broken throughout span. It asks for the detail
// only if it will keep it.
func (r *Referee) charge(b *breach, rule Rule, span Span, detail func() string) {
	if b.until == 0 || b.until != span.From {
		r.counts[rule]++
		if b.entry = len(r.first); b.entry < keptViolations {
			r.first = append(r.first, Violation{rule, span, detail()})
		}
	}
	b.until = span.To
	if b.entry < keptViolations {
		r.first[b.entry].To = span.To
	}
}

// judgeRadio applies the rules that hold whether or not a primary is on.
func (r *Referee) judgeRadio(i int, span Span) {
	w := &r.radios[i]
	if w.power > w.maxPower*tolerated {
		r.charge(&w.tooStrong, AboveMaxPower, span, func() string {
			return fmt.Sprintf("%q radiated %v, above its maximum of %v", w.Name, w.meanPower(), w.MaxPower)
		})
	}
	if w.piece.channel == noChannel {
		r.charge(&w.outside, OutsideChannels, span, func() string {
			return fmt.Sprintf("%q radiated on %v, outside all channels", w.Name, w.piece.band.Center)
		})
		return
	}
	if w.peer < 0 {
		return
	}
	c := &r.channels[w.piece.channel]
	if sum := r.interference(c.band, r.radios[w.peer].fromStation, i, w.peer); sum > c.limit*tolerated {
		r.charge(&w.drowned, HarmsLink, span, func() string {
			return fmt.Sprintf("other radios put %v into %q while %q sent to it on %q, above the limit of %v",
				sum.DBm(), w.Peer, w.Name, c.name, c.limit.DBm())
		})
	}
}

// judgeChannel reports whether an occupied channel is unsafe, which is a
// violation once it is enforced.
func (r *Referee) judgeChannel(index int, span Span) (unsafe bool) {
	c := &r.channels[index]
	if len(c.protected) == 0 {
		return r.judgeVacating(index, span)
	}
	for i := range c.protected {
		p := &c.protected[i]
		sum := r.interference(c.band, p.fromStation, -1, -1)
		if sum == 0 { // noise above the limit is not the radios' doing
			continue
		}
		total := p.noise + sum
		harmed := total > c.limit*tolerated
		unsafe = unsafe || harmed
		if c.enforcedFor == nil {
			continue
		}
		p.worst = max(p.worst, total)
		if harmed {
			r.blame(c.enforcedFor, span)
			r.charge(&p.harmed, HarmsPrimary, span, func() string {
				return fmt.Sprintf("protected receiver %q heard %v on %q, above the limit of %v",
					p.name, total.DBm(), c.name, c.limit.DBm())
			})
		}
	}
	return unsafe
}

func (r *Referee) judgeVacating(index int, span Span) (unsafe bool) {
	c := &r.channels[index]
	for _, i := range r.onAir {
		w := &r.radios[i]
		if w.piece.channel != index {
			continue
		}
		unsafe = true
		if c.enforcedFor != nil {
			r.blame(c.enforcedFor, span)
			r.charge(&w.trespass, HarmsPrimary, span, func() string {
				return fmt.Sprintf("%q radiated on %q, which a primary occupies and which has no protected receiver", w.Name, c.name)
			})
		}
	}
	return unsafe
}

// interference returns the power within a band that reaches a receiver from all
// radios but the two ends of its own link.
func (r *Referee) interference(band units.Band, couplings []float64, sender, receiver int) units.Watt {
	var sum units.Watt
	for _, i := range r.onAir {
		if w := &r.radios[i]; i != sender && i != receiver {
			sum += w.power * units.Watt(couplings[i]*mask.Share(w.piece.band, band, w.ACLR))
		}
	}
	return sum
}
