package sim

import (
	"math"
	"time"

	"github.com/coexistd/coexistd/internal/signals"
	"github.com/coexistd/coexistd/units"
)

// A standard is what a Kind takes from package signals.
type standard struct {
	signals.Standard
	// burst and interval are the defaults, and shortest and longest bound a burst.
	burst, interval, shortest, longest time.Duration
	// channels are those that it moves among, if it does.
	channels []units.Hertz
}

var standards = map[Kind]*standard{
	DSSS:       {signals.DSSS, beaconLength, beaconInterval, 304 * time.Microsecond, 20 * time.Millisecond, nil},
	Bluetooth:  {signals.Classic, 366 * time.Microsecond, 1250 * time.Microsecond, 68 * time.Microsecond, 2871 * time.Microsecond, hopChannels()},
	BLE:        {signals.LE1M, 376 * time.Microsecond, 100 * time.Millisecond, 80 * time.Microsecond, 2120 * time.Microsecond, []units.Hertz{2402e6, 2426e6, 2480e6}},
	IEEE802154: {signals.IEEE802154, 2 * time.Millisecond, 100 * time.Millisecond, 352 * time.Microsecond, 4256 * time.Microsecond, nil},
	Microwave:  {signals.Oven, 0, 20 * time.Millisecond, time.Millisecond, 20 * time.Millisecond, nil},
}

func hopChannels() (centers []units.Hertz) {
	for megahertz := 2402; megahertz <= 2480; megahertz++ {
		centers = append(centers, units.Hertz(megahertz)*units.MHz)
	}
	return centers
}

const (
	// advertisingGap lies between the packets of one round.
	advertisingGap      = 200 * time.Microsecond
	shortestAdvertising = 20 * time.Millisecond
	// ramps is what the amplifier adds to a packet's length.
	ramps = 4 * time.Microsecond
	// shortestEDR leaves room for a payload after the header.
	shortestEDR = 200 * time.Microsecond
	// variants is how many different bursts a kind has. Each is made once for each tuning that hears it.
	variants = 2
	// skirtReach is how far beyond its main lobe a burst is still heard.
	skirtReach = 4 * units.MHz
)

// band returns all that a primary with this standard may send in.
func (s *standard) band(center units.Hertz) units.Band {
	if s.channels == nil {
		return units.Band{Center: center, Width: s.Width()}
	}
	low, high := s.channels[0], s.channels[len(s.channels)-1]
	return units.Band{Center: (low + high) / 2, Width: high - low + s.Width()}
}

// A packet is a burst's waveform, and the frequency that it is sent on.
type packet struct {
	signals.Burst
	center units.Hertz
}

// packet draws the primary's next: one of its rhythm, or else a data frame.
func (p *primary) packet(rhythmic bool) packet {
	t := &p.traffic
	next := packet{signals.Burst{Standard: p.standard.Standard, Length: p.Burst, Seed: t.random.Uint64N(variants)}, p.Band.Center}
	switch p.Kind {
	case DSSS:
		if !rhythmic { // cut short where the frame ends
			next.Standard, next.Length = signals.CCK, longestFrame
		}
	case Bluetooth:
		next.center = p.standard.channels[t.random.IntN(len(p.standard.channels))]
		if p.Burst >= shortestEDR && t.random.IntN(2) == 0 {
			next.Standard = signals.EDR
		}
	case BLE:
		next.center = p.standard.channels[t.leg]
	}
	next.center += p.drift
	return next
}

// A reception is a packet as a receiver sees it: its center is from the receiver's.
type reception struct {
	packet
	rate units.Hertz
}

var receptions = cache[reception, []complex64]{limit: 2048}

func (r reception) build() []complex64 { return r.Samples(r.rate, r.center) }

// addPackets adds a primary that follows a standard, and arrives with the given mean square.
func (m *mixer) addPackets(p *primary, meanSquare float64) {
	g, band := m.device.grid, m.device.band()
	reach := (band.Width+p.standard.Width())/2 + skirtReach
	until := g.time(m.end)
	for _, burst := range p.burstsAfter(g.time(m.first)) {
		if burst.From >= until {
			return
		}
		heard := reception{burst.packet, band.Width}
		if heard.center -= band.Center; max(heard.center, -heard.center) > reach {
			continue
		}
		samples, start := receptions.get(heard, reception.build), g.index(burst.From)
		first, end := max(m.first, start), min(m.end, g.index(burst.To), start+int64(len(samples)))
		if first < end {
			addScaled(m.window(first, end), samples[first-start:end-start], math.Sqrt(meanSquare))
		}
	}
}
