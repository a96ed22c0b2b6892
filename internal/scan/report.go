package scan

import (
	"cmp"
	"slices"
	"time"

	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// reportVersion is that of a Report's JSON form.
const reportVersion = 1

// A Report sums up a scan so far.
type Report struct {
	Version int         `json:"version"`
	Range   units.Band  `json:"range"`
	Bin     units.Hertz `json:"bin_hz"`
	Hops    int         `json:"hops"`
	Sweeps  int         `json:"sweeps"`
	// Overflows counts the looks that were begun again after a gap.
	Overflows int `json:"overflows"`
	// Estimated is set if any power rests on the radio's nominal figures.
	Estimated bool            `json:"estimated"`
	Channels  []ChannelReport `json:"channels"`
}

// A ChannelReport is what was heard in one channel. Its parts were measured at
// different moments, so their figures are combined, not their looks.
type ChannelReport struct {
	Name   string      `json:"name"`
	Center units.Hertz `json:"center_hz"`
	Width  units.Hertz `json:"bandwidth_hz"`
	// Power is the mean, and Temperature the same in kelvin.
	Power       units.DBm    `json:"power_dbm"`
	Temperature units.Kelvin `json:"temperature_k"`
	Limit       units.Kelvin `json:"limit_k,omitzero"`
	// Peak is the sum of each part's strongest burst.
	Peak  units.DBm `json:"peak_dbm"`
	Noise units.DBm `json:"noise_dbm"`
	// Occupancy is the share of looks that found a signal, in the busiest part.
	Occupancy float64 `json:"occupancy"`
	// Kinds holds those that were heard, the busiest first.
	Kinds []KindShare `json:"kinds"`
	// Clipped means that the receiver was overdriven, so the powers are not to be trusted.
	Clipped bool `json:"clipped"`
}

// A KindShare is the share of the time for which one kind of signal was in a
// channel, in the part where it was busiest.
type KindShare struct {
	Kind    sensing.Kind `json:"kind"`
	AirTime float64      `json:"air_time"`
}

// A part is what one slice holds of one channel, and its tally.
type part struct {
	channel int
	band    units.Band

	looks, occupied    int
	power, noise, peak units.Watt
	clipped            bool
	airTime            map[sensing.Kind]time.Duration
}

func cut(p plan, h hop, channels []Channel) (parts []part) {
	for _, slice := range h.slices {
		band := p.band(slice)
		for i, c := range channels {
			// A sliver that rounding leaves is no part.
			if band.Overlap(c.Band) > min(p.step, c.Band.Width)/100 {
				parts = append(parts, part{
					channel: i, band: between(max(band.Low(), c.Band.Low()), min(band.High(), c.Band.High())),
					airTime: map[sensing.Kind]time.Duration{},
				})
			}
		}
	}
	return parts
}

func (p *part) add(look sensing.Verdict, at *stop) {
	p.looks++
	if look.Occupied {
		p.occupied++
	}
	p.power += at.watts(look.Power)
	p.noise += at.watts(look.Noise)
	p.peak = max(p.peak, at.watts(look.Burst))
	p.clipped = p.clipped || look.Clipped
	for kind := range sensing.AllKinds().All() {
		if on := look.Airtime(kind); on > 0 {
			p.airTime[kind] += on
		}
	}
}

// hear notes a kind's share of the time in one part of the channel.
func (c *ChannelReport) hear(kind sensing.Kind, share float64) {
	if i := slices.IndexFunc(c.Kinds, func(k KindShare) bool { return k.Kind == kind }); i >= 0 {
		c.Kinds[i].AirTime = max(c.Kinds[i].AirTime, share)
	} else {
		c.Kinds = append(c.Kinds, KindShare{kind, share})
	}
}

// Report sums up all sweeps. It has no channels until one sweep is whole.
func (s *Scanner) Report() Report {
	report := Report{
		Version: reportVersion, Range: s.plan.band(slice{0, s.plan.bins}), Bin: s.plan.step,
		Hops: len(s.stops), Sweeps: s.sweeps, Overflows: s.overflows, Estimated: s.estimated,
	}
	if s.sweeps == 0 {
		return report
	}
	sums := make([]struct{ power, noise, peak units.Watt }, len(s.channels))
	report.Channels = make([]ChannelReport, len(s.channels))
	for i := range report.Channels {
		report.Channels[i].Kinds = []KindShare{}
	}
	lookSeconds := float64(s.lookSamples) / float64(s.radio.Info().SampleRate)
	for _, at := range s.stops {
		for _, p := range at.parts {
			sum, c := &sums[p.channel], &report.Channels[p.channel]
			sum.power += p.power / units.Watt(p.looks)
			sum.noise += p.noise / units.Watt(p.looks)
			sum.peak += p.peak
			c.Occupancy = max(c.Occupancy, float64(p.occupied)/float64(p.looks))
			c.Clipped = c.Clipped || p.clipped
			for kind, on := range p.airTime {
				c.hear(kind, min(1, on.Seconds()/(float64(p.looks)*lookSeconds)))
			}
		}
	}
	for i, channel := range s.channels {
		sum, c := sums[i], &report.Channels[i]
		c.Name, c.Center, c.Width, c.Limit = channel.Name, channel.Band.Center, channel.Band.Width, channel.Limit
		c.Power, c.Peak, c.Noise = sum.power.DBm(), sum.peak.DBm(), sum.noise.DBm()
		c.Temperature = sum.power.Temperature(channel.Band.Width)
		slices.SortFunc(c.Kinds, func(a, b KindShare) int {
			return cmp.Or(cmp.Compare(b.AirTime, a.AirTime), cmp.Compare(a.Kind, b.Kind))
		})
	}
	return report
}
