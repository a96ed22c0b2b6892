package sim

import (
	"slices"
	"time"

	"github.com/coexistd/coexistd/units"
)

// Tolerance is by how much a power may pass a limit before the referee objects.
const Tolerance units.Decibel = 0.1

const (
	noChannel = -1
	// offCenter is how far a radio may be tuned from a channel's center.
	offCenter = 1 * units.KHz
)

var tolerated = units.Watt(Tolerance.Ratio())

// A Referee judges the radios by each [Rule], from the samples that they
// radiate. It goes through every interval in which nothing changes, so it misses
// nothing however short, and its memory does not grow with time.
//
// A radio's power is its gain, which counts from the instant that it is set,
// times the mean square of its samples. That mean covers the last 131072
// independent samples and starts again when the level jumps. The referee takes
// off six standard deviations, so that the swings of an OFDM waveform are no
// violation: 0.4 dB after 4096 samples and 0.07 dB once settled, on top of
// [Tolerance]. Zeros are silence.
//
// The referee does not look at a radio's spectrum. It takes the power to be
// spread evenly over the radio's channel, or over its sample rate if that is less,
// and to leak by the radio's ACLR.
//
// A primary gets one grace for each visit, however many bursts that is made of:
// stays are one visit if they are no further apart than beacons. For a busy
// primary the grace is the Scene's Reaction. For one that opens with sparse bursts
// it is 2 s if they come at least every 105 ms, and else 60 of their intervals. That
// is cut short once the primary is busy: to Reaction, or ten times that for a Load of 0.5 or more.
type Referee struct {
	air       *Air
	grace     time.Duration
	radios    []watchedRadio
	primaries []watchedPrimary
	channels  []watchedChannel

	// judged is the time up to which all is accounted for.
	judged time.Duration
	// onAir indexes the radios that radiate in the interval being judged.
	onAir []int

	counts map[Rule]int
	first  []Violation
	// causes says why the first violations came about.
	causes []cause

	onsets                       int
	latest                       []*Onset
	worstReaction, totalReaction time.Duration
}

type watchedRadio struct {
	*station
	maxPower units.Watt
	// peer indexes the radios, or is negative.
	peer int

	// piece is what the radio radiates, or last did, and power what it is held to for that.
	piece         piece
	power         units.Watt
	airTime, last time.Duration

	outside, tooStrong, drowned, trespass breach
}

func (w *watchedRadio) meanPower() units.DBm {
	return (w.piece.fullScale * units.Watt(w.piece.mean)).DBm()
}

type watchedChannel struct {
	name      string
	band      units.Band
	limit     units.Watt
	protected []watchedReceiver

	// In the interval being judged, a channel is occupied while a primary is on,
	// and enforced once that one's grace is over.
	occupied, unsafe bool
	enforcedFor      *watchedPrimary
}

type watchedReceiver struct {
	name string
	// fromStation holds the couplings to here.
	fromStation  []float64
	noise, worst units.Watt
	harmed       breach
}

func newReferee(a *Air, scene Scene) Referee {
	r := Referee{air: a, grace: scene.Reaction, counts: map[Rule]int{}}
	for _, s := range a.stations {
		r.radios = append(r.radios, watchedRadio{station: s, maxPower: s.MaxPower.Watts(), peer: a.stationIndex(s.Peer)})
	}
	for _, c := range scene.Channels {
		channel := watchedChannel{name: c.Name, band: c.Band, limit: c.Limit.Power(c.Band.Width)}
		for _, p := range c.Protected {
			receiver := watchedReceiver{name: p.Name, noise: p.Noise.Power(c.Band.Width)}
			for _, s := range a.stations {
				receiver.fromStation = append(receiver.fromStation, a.terrain.coupling(s.Name, p.Name))
			}
			channel.protected = append(channel.protected, receiver)
		}
		r.channels = append(r.channels, channel)
	}
	for _, p := range a.primaries {
		watched := watchedPrimary{primary: p}
		for i, c := range scene.Channels {
			if p.share(c.Band) > 0 && !slices.Contains(p.NeighbourOn, c.Name) {
				watched.channels = append(watched.channels, i)
			}
		}
		r.primaries = append(r.primaries, watched)
	}
	return r
}

// place finds the channel of a transmitter: the first that it is centered on,
// or else the first that holds all it could send.
func (r *Referee) place(center, rate units.Hertz) carrier {
	c := carrier{band: units.Band{Center: center, Width: rate}, channel: noChannel}
	for i := range r.channels {
		band := r.channels[i].band
		if max(center-band.Center, band.Center-center) <= offCenter {
			c.channel, c.band.Width = i, min(rate, band.Width)
			break
		}
		if c.channel == noChannel && c.band.Low() >= band.Low() && c.band.High() <= band.High() {
			c.channel = i
		}
	}
	return c
}

// step judges the next interval in which nothing changes, but not beyond now.
func (r *Referee) step(now time.Duration) {
	span := Span{r.judged, min(now, r.watchRadios(r.judged), r.watchPrimaries(r.judged))}
	for _, i := range r.onAir {
		r.radios[i].airTime += span.To - span.From
		r.radios[i].last = span.To
		r.judgeRadio(i, span)
	}
	for i := range r.channels {
		r.channels[i].unsafe = r.channels[i].occupied && r.judgeChannel(i, span)
	}
	for i := range r.primaries {
		r.account(&r.primaries[i], span)
	}
	r.judged = span.To
}

// watchRadios notes what is radiated at t, and returns when that next changes.
func (r *Referee) watchRadios(t time.Duration) time.Duration {
	change := Forever
	r.onAir = r.onAir[:0]
	for i := range r.radios {
		w := &r.radios[i]
		coming := w.sent.after(t)
		if len(coming) == 0 {
			continue
		}
		if start := w.sent.grid.time(coming[0].first); start > t {
			change = min(change, start)
			continue
		}
		w.piece = coming[0]
		w.power = w.piece.fullScale * units.Watt(w.piece.least)
		r.onAir = append(r.onAir, i)
		change = min(change, w.sent.grid.time(w.piece.end))
	}
	return change
}
