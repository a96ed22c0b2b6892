package sim

import (
	"math"

	"github.com/coexistd/coexistd/iq"
)

// inaudible is the power, relative to a receiver's noise, below which a signal
// is left out: it would raise the floor by less than 0.0005 dB.
const inaudible = 1e-4

// A mixer adds up what one receiver hears, a chunk at a time.
type mixer struct {
	// The chunk in hand is the samples of device from first up to end.
	device     *device
	first, end int64
	// heard is set once sum holds the chunk.
	heard bool
	sum   [chunk]complex64

	resampler resampler
}

// render fills out with the device's next samples.
func (m *mixer) render(out iq.Block, d *device) {
	m.device, m.first, m.end, m.heard = d, d.rx.next, d.rx.next+int64(out.Len()), false
	for i, s := range d.air.stations {
		m.addEmission(&s.sent, d.station.fromStation[i]/float64(d.rx.fullScale))
	}
	for i, p := range d.air.others {
		m.addPrimary(p, &d.rx.views[i], d.station.fromPrimary[i]/float64(d.rx.fullScale))
	}
	if m.heard {
		iq.Encode(out, m.sum[:out.Len()])
		return
	}
	start := int((m.first + d.station.noiseOffset) % noiseLength)
	n := copy(out.Data, d.rx.quiet.Slice(start, noiseLength).Data)
	copy(out.Data[n:], d.rx.quiet.Data)
}

// window returns the part of the sum from first up to end, ready to be added to.
func (m *mixer) window(first, end int64) []complex64 {
	if !m.heard {
		m.heard = true
		m.device.rx.floor.render(m.sum[:m.end-m.first], m.first+m.device.station.noiseOffset)
	}
	return m.sum[first-m.first : end-m.first]
}

func (m *mixer) audible(meanSquare float64) bool {
	return meanSquare > inaudible*m.device.rx.floor.meanSquare
}

// addEmission adds a radio, of which a watt arrives with a mean square of perWatt.
func (m *mixer) addEmission(e *emission, perWatt float64) {
	g, band := m.device.grid, m.device.band()
	until := g.time(m.end) + filterMemory
	for _, p := range e.after(g.time(m.first) - filterMemory) {
		if e.grid.time(p.first) >= until {
			return
		}
		gain := perWatt * float64(p.fullScale)
		sent := e.band(&p)
		switch {
		case band.Overlap(sent) == 0 || !m.audible(gain*p.mean):
		case sent != band:
			m.resampler.add(m, sent, p.first, e.samples(p), math.Sqrt(gain))
		case p.first < m.end && p.end > m.first:
			p.first, p.end = max(p.first, m.first), min(p.end, m.end)
			addScaled(m.window(p.first, p.end), e.samples(p), math.Sqrt(gain))
		}
	}
}

// addPrimary adds a primary as addEmission adds a radio.
func (m *mixer) addPrimary(p *primary, v *view, perWatt float64) {
	g, meanSquare := m.device.grid, perWatt*float64(p.power)
	if p.standard != nil && m.audible(meanSquare) {
		m.addPackets(p, meanSquare)
		return
	}
	if meanSquare *= p.share(m.device.band()); !m.audible(meanSquare) {
		return
	}
	until := g.time(m.end)
	for _, burst := range p.burstsAfter(g.time(m.first)) {
		if burst.From >= until {
			return
		}
		first, end := max(m.first, g.index(burst.From)), min(m.end, g.index(min(burst.To, until)))
		if first < end {
			addLooped(m.window(first, end), v.of(p, m.device.band()), first+p.offset, math.Sqrt(meanSquare))
		}
	}
}
