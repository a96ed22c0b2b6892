package sim

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/coexistd/coexistd/units"
)

// A primary is the time line of a Primary.
type primary struct {
	Primary
	power units.Watt
	// offset is where it starts in the tables that it shares with others.
	offset int64
	// standard is nil unless its kind follows one. Its crystal is then off by drift.
	standard *standard
	drift    units.Hertz

	// stays holds the recent and the known coming spans of being on, in order.
	stays []Span
	// dice, if set, draws more of them, from drawn on.
	dice  *rand.Rand
	drawn time.Duration

	// bursts holds the recent spans of radiating, in order. It lacks none that began before traffic.until.
	bursts  []burst
	traffic traffic
}

func newPrimary(config Primary, seed uint64, neighbour bool) *primary {
	random := seeded(seed, "primary", config.Name)
	p := &primary{Primary: config, power: config.Power.Watts(), offset: random.Int64N(waveformLength)}
	p.Burst, p.Interval = config.rhythm()
	p.traffic.random = seeded(seed, "traffic", config.Name)
	if p.standard = standards[p.Kind]; p.standard != nil {
		p.Band, p.drift = p.standard.band(p.Band.Center), units.Hertz(p.traffic.random.IntN(5)-2)*20*units.KHz
	}
	if neighbour { // or all that are always on would start in step
		p.traffic.phase = p.traffic.between(0, p.Interval)
	}
	for _, span := range config.Schedule {
		p.append(span)
	}
	if config.MeanOn > 0 {
		p.dice = random
	}
	return p
}

// append joins stays that touch, which are one onset and not two.
func (p *primary) append(stay Span) {
	if last := len(p.stays) - 1; last >= 0 && p.stays[last].To == stay.From {
		p.stays[last].To = stay.To
		return
	}
	p.stays = append(p.stays, stay)
}

// stay returns the first stay that ends after t. If there is none, it starts at Forever.
func (p *primary) stay(t time.Duration) Span {
	for p.dice != nil && p.drawn <= t {
		from := p.draw(p.MeanOff)
		p.append(Span{from, p.draw(p.MeanOn)})
	}
	for _, stay := range p.stays {
		if stay.To > t {
			return stay
		}
	}
	return Span{Forever, Forever}
}

// draw moves drawn on by an exponentially distributed time, and returns it.
func (p *primary) draw(mean time.Duration) time.Duration {
	if d := 1 + p.dice.ExpFloat64()*float64(mean); d < float64(Forever-p.drawn)/2 {
		p.drawn += time.Duration(d)
	} else {
		p.drawn = Forever
	}
	return p.drawn
}

func (p *primary) override(now time.Duration, on bool) {
	p.stay(now)
	p.dice = nil
	p.stays = slices.DeleteFunc(p.stays, func(s Span) bool { return s.From >= now })
	if last := len(p.stays) - 1; last >= 0 {
		p.stays[last].To = min(p.stays[last].To, now)
	}
	if on {
		p.append(Span{now, Forever})
	} else if last := len(p.bursts) - 1; last >= 0 {
		p.bursts[last].To = min(p.bursts[last].To, now)
	}
	p.traffic.until, p.traffic.free = now, min(p.traffic.free, now)
	if last := len(p.bursts) - 1; last >= 0 {
		p.traffic.free = p.bursts[last].To
	}
}

// forget drops the stays and the bursts that ended before t.
func (p *primary) forget(t time.Duration) {
	for len(p.stays) > 0 && p.stays[0].To < t {
		p.stays = p.stays[1:]
	}
	p.bursts = slices.Delete(p.bursts, 0, len(p.bursts)-len(p.burstsAfter(t-1)))
}

// share returns how much of the primary's power lies in a band.
func (p *primary) share(band units.Band) float64 {
	switch {
	case p.standard != nil && p.standard.channels != nil:
		var sum units.Hertz
		for _, center := range p.standard.channels {
			sum += band.Overlap(units.Band{Center: center, Width: p.standard.Width()})
		}
		return float64(sum/p.standard.Width()) / float64(len(p.standard.channels))
	case p.Kind != Tone:
		return float64(p.Band.Overlap(band) / p.Band.Width)
	case p.Band.Center >= band.Low() && p.Band.Center < band.High():
		return 1
	}
	return 0
}
