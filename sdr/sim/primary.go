package sim

import (
	"math/rand/v2"
	"slices"
	"sort"
	"sync"
	"time"

	"github.com/coexistd/coexistd/units"
)

// A primary is the time line of a Primary.
type primary struct {
	Primary
	power units.Watt
	// offset is where it starts in the tables that it shares with others.
	offset int64

	// stays holds the recent and the known coming spans of being on, in order.
	stays []Span
	// dice, if set, draws more of them, from drawn on.
	dice  *rand.Rand
	drawn time.Duration
}

func newPrimary(config Primary, seed uint64) *primary {
	random := seeded(seed, "primary", config.Name)
	p := &primary{Primary: config, power: config.Power.Watts(), offset: random.Int64N(waveformLength)}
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
	}
}

// forget drops the stays that ended before t.
func (p *primary) forget(t time.Duration) {
	for len(p.stays) > 0 && p.stays[0].To < t {
		p.stays = p.stays[1:]
	}
}

// share returns how much of the primary's power lies in a band.
func (p *primary) share(band units.Band) float64 {
	switch {
	case p.Kind != Tone:
		return float64(p.Band.Overlap(band) / p.Band.Width)
	case p.Band.Center >= band.Low() && p.Band.Center < band.High():
		return 1
	}
	return 0
}

// burst returns the first span of radiating that ends after t.
func (p *primary) burst(t time.Duration) Span {
	for {
		stay := p.stay(t)
		if p.Kind != WiFi || stay.From == Forever {
			return stay
		}
		// Each stay opens with a burst, at its own place in the traffic.
		traffic := wifiTraffic()
		opening := traffic[(uint64(p.offset)+uint64(stay.From))%uint64(len(traffic))]
		t = max(t, stay.From)
		phase := (t - stay.From + opening.From) % traffic[len(traffic)-1].To
		next := traffic[sort.Search(len(traffic), func(i int) bool { return traffic[i].To > phase })]
		if left := stay.To - t; next.From-phase < left {
			return Span{t + (next.From - phase), t + min(next.To-phase, left)}
		}
		t = stay.To
	}
}

// wifiTraffic returns one period of a busy network's bursts, each after its gap.
// Their number is prime, so that round onset times spread over all of them.
var wifiTraffic = sync.OnceValue(func() []Span {
	random := seeded(0, "traffic")
	microseconds := func(low, high int) time.Duration {
		return time.Duration(low+random.IntN(high-low+1)) * time.Microsecond
	}
	bursts := make([]Span, 4093)
	var t time.Duration
	for i := range bursts {
		from := t + microseconds(30, 300)
		t = from + microseconds(300, 2000)
		bursts[i] = Span{from, t}
	}
	return bursts
})
