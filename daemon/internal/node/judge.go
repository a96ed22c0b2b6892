package node

import (
	"cmp"
	"math"
	"time"

	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// judge adds the detector's verdict on one hop to a reading, and lets it learn
// from a quiet look. A miss on an occupied channel teaches nothing: it is as likely a
// faint primary user, which would raise the floor a little each time until it was lost in it.
func (s *sensor) judge(ch *channel, i int, r *reading) error {
	hop, owners := ch.hops[i], ch.Primary
	v := s.detector.PeekFor(hop.Part, owners)
	if err := s.deafness.checkLevel(hop, v.Look); err != nil {
		return err
	}
	if r.quiet && (v.Occupied || !ch.occupied) && !s.deafness.suspicious() {
		v = s.detector.FinishFor(hop.Part, owners)
	}
	if !r.quiet && s.mayBeOurs(v) {
		v.Occupied = true
	}
	if r.quiet && s.spectra != nil {
		s.spectra.draw(s, ch, hop)
	}
	if v.Occupied {
		r.duty, r.kind = max(r.duty, s.dutyOf(v, hop)), cmp.Or(r.kind, v.Kind)
	}
	for k := range r.airTime {
		r.airTime[k] += v.Airtime(sensing.Kind(k))
	}
	ch.parts[i] = v
	whole := sensing.JoinVerdicts(ch.parts...)
	kelvin := func(level units.DBFS) units.Kelvin { return s.radio.scale.temperature(level, ch.Band) }
	r.hit, r.clipped = r.hit || v.Occupied, r.clipped || v.Clipped
	r.mean, r.burst, r.noise, r.dismissed = kelvin(whole.Power), kelvin(whole.Burst), kelvin(whole.Noise), 0
	if ch.choosy() {
		r.dismissed = kelvin(whole.Dismissed)
	}
	return nil
}

// mayBeOurs reports whether what a look outside the quiet periods has dismissed
// may be our own links, which could hide a primary user: a neighbour's packets are short, and of a kind that has a name.
func (s *sensor) mayBeOurs(v sensing.Verdict) bool {
	var longest time.Duration
	for k := range sensing.Other {
		longest = max(longest, v.Airtime(k))
	}
	return v.Airtime(sensing.Other) > 0 || longest > s.radio.info.SampleRate.Duration(v.Samples)*9/10
}

// dutyOf returns the share of the detector's look in which its signal was on.
func (s *sensor) dutyOf(look sensing.Verdict, hop sensing.Hop) float64 {
	mean, burst, noise := look.Power.MeanSquare(), look.Burst.MeanSquare(), look.Noise.MeanSquare()
	s.envelope = s.detector.Envelope(s.envelope[:0], hop.Part)
	switch {
	case burst <= noise || len(s.envelope) == 0:
		return 1
	case look.Dismissed > look.Noise-10: // the envelope is not the primary user's alone
		return look.Airtime(look.Kind).Seconds() / s.radio.info.SampleRate.Duration(look.Samples).Seconds()
	case burst < 4*noise: // single moments cannot be told from the noise
		return max(mean-noise, 0) / (burst - noise)
	}
	on, threshold := 0, float32(math.Sqrt(burst*noise))
	for _, moment := range s.envelope {
		if moment > threshold {
			on++
		}
	}
	return float64(on) / float64(len(s.envelope))
}
