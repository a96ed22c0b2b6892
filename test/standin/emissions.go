package standin

import (
	"math"
	"time"

	"github.com/coexistd/coexistd/units"
)

// An Emission is a short stretch of signal that reached the air: 4096 samples of a
// HackRF, or one write of another radio. Zeros are not emissions.
type Emission struct {
	Start, End time.Duration
	Center     units.Hertz
	// Gain is the real transmit gain, with 11 dB for a HackRF's amplifier if Amp is set.
	Gain units.Decibel
	Amp  bool
	// Level is the mean of the samples, and Power what that makes at the connector.
	Level units.DBFS
	Power units.DBm
}

// Emissions are in order of time, and do not overlap.
type Emissions []Emission

// Where returns the emissions that keep accepts.
func (all Emissions) Where(keep func(Emission) bool) Emissions {
	var kept Emissions
	for _, e := range all {
		if keep(e) {
			kept = append(kept, e)
		}
	}
	return kept
}

// Between returns what was radiated from one moment to another, cut to fit.
func (all Emissions) Between(from, to time.Duration) Emissions {
	kept := all.Where(func(e Emission) bool { return e.End > from && e.Start < to })
	if len(kept) > 0 {
		kept[0].Start = max(kept[0].Start, from)
		kept[len(kept)-1].End = min(kept.End(), to)
	}
	return kept
}

// Since returns what was radiated from a moment on.
func (all Emissions) Since(from time.Duration) Emissions { return all.Between(from, math.MaxInt64) }

// In returns the emissions whose center lies in a band.
func (all Emissions) In(band units.Band) Emissions {
	return all.Where(func(e Emission) bool { return e.Center >= band.Low() && e.Center <= band.High() })
}

// leastSpan is the shortest time over which a mean power is taken. The last write
// of a burst may be a single sample, which can be a peak of the waveform.
const leastSpan = 100 * time.Microsecond

// Above returns the emissions whose mean was stronger than power. The energy of
// a short one is spread over 100 µs.
func (all Emissions) Above(power units.DBm) Emissions {
	return all.Where(func(e Emission) bool {
		filled := min(float64(e.End-e.Start)/float64(leastSpan), 1)
		return e.Power.Watts()*units.Watt(filled) > power.Watts()
	})
}

// Start returns when the first began, or 0 if there are none.
func (all Emissions) Start() time.Duration {
	if len(all) == 0 {
		return 0
	}
	return all[0].Start
}

// End returns when the last ended, or 0 if there are none.
func (all Emissions) End() time.Duration {
	if len(all) == 0 {
		return 0
	}
	return all[len(all)-1].End
}

// AirTime returns their total length.
func (all Emissions) AirTime() time.Duration {
	var total time.Duration
	for _, e := range all {
		total += e.End - e.Start
	}
	return total
}

// Duty returns the share of the time from one moment to another that was on the air.
func (all Emissions) Duty(from, to time.Duration) float64 {
	return float64(all.Between(from, to).AirTime()) / float64(to-from)
}

// MeanPower returns the mean over the air time, or -Inf if there is none.
func (all Emissions) MeanPower() units.DBm {
	var energy units.Watt
	for _, e := range all {
		energy += e.Power.Watts() * units.Watt(e.End-e.Start)
	}
	return (energy / units.Watt(max(all.AirTime(), 1))).DBm()
}

// PeakPower returns the power of the strongest, or -Inf if there are none.
func (all Emissions) PeakPower() units.DBm {
	peak := units.DBm(math.Inf(-1))
	for _, e := range all {
		peak = max(peak, e.Power)
	}
	return peak
}

// Bursts splits the emissions wherever the air was silent for longer than gap.
func (all Emissions) Bursts(gap time.Duration) []Emissions {
	var bursts []Emissions
	first := 0
	for i := range all {
		if i+1 == len(all) || all[i+1].Start-all[i].End > gap {
			bursts, first = append(bursts, all[first:i+1:i+1]), i+1
		}
	}
	return bursts
}
