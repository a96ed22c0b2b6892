package sim_test

import (
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

// written returns bursts of 1 ms as a schedule would have them.
func written(interval, until time.Duration) (spans []sim.Span) {
	for at := time.Duration(0); at < until; at += interval {
		spans = append(spans, sim.Span{From: at, To: at + ms})
	}
	return spans
}

func TestBeaconsGetOneGraceHoweverTheyAreWritten(t *testing.T) {
	const usual, slow = 102400 * us, 110 * ms
	for name, c := range map[string]struct {
		change func(*sim.Primary)
		grace  time.Duration
	}{
		"as a kind": {func(p *sim.Primary) {
			p.Kind, p.Burst, p.Interval, p.Schedule = sim.Beacons, ms, usual, []sim.Span{{To: sim.Forever}}
		}, 2 * time.Second},
		"as spans":          {func(p *sim.Primary) { p.Schedule = written(usual, time.Minute) }, 2 * time.Second},
		"slow, as spans":    {func(p *sim.Primary) { p.Schedule = written(slow, time.Minute) }, 60 * slow},
		"a blip, then busy": {func(p *sim.Primary) { p.Schedule = []sim.Span{{To: 2 * ms}, {From: time.Second, To: sim.Forever}} }, 1020 * ms},
		"loaded from 1 s": {func(p *sim.Primary) {
			p.Kind, p.Load, p.Schedule, p.Busy = sim.Beacons, 0.9, []sim.Span{{To: sim.Forever}}, []sim.Span{{From: time.Second, To: time.Hour}}
		}, 1200 * ms},
		"slow, with a light load": {func(p *sim.Primary) {
			p.Kind, p.Interval, p.Load, p.Schedule = sim.Beacons, time.Second, 0.3, []sim.Span{{To: sim.Forever}}
		}, 2 * time.Second},
		"long bursts": {func(p *sim.Primary) {
			p.Kind, p.Burst, p.Interval, p.Schedule = sim.Periodic, 900*ms, time.Second, []sim.Span{{To: sim.Forever}}
		}, 2020 * ms},
		"busy, with gaps": {func(p *sim.Primary) { p.Schedule = []sim.Span{{To: 30 * ms}, {From: 40 * ms, To: sim.Forever}} }, 20 * ms},
	} {
		scene := testScene()
		c.change(&scene.Primaries[0])
		r := newRig(t, scene)
		d := r.open("a", units.MHz)
		r.key(d, home, 0)
		r.send(c.grace-5*ms, d)
		r.wantViolations(nil)
		r.key(d, home, 0)
		r.send(2*slow, d)
		if v := r.Referee().Verdict(); v.Onsets != 1 || v.Violations == 0 || len(v.Causes) != 1 || !strings.HasPrefix(v.Causes[0], "no node heard pu") {
			t.Errorf("%s: %d onsets and %d violations, because %q", name, v.Onsets, v.Violations, v.Causes)
		}
	}
}

func TestHarmIsCountedInThePrimarysAirTime(t *testing.T) {
	scene := testScene()
	scene.Primaries[0].Schedule = written(100*ms, time.Second)
	r := newRig(t, scene)
	d := r.open("a", units.MHz)
	r.clock.Sleep(50 * ms)
	r.key(d, home, 0)
	r.send(300*ms, d)
	r.clock.Sleep(time.Second)
	if p := r.wantViolations(nil).Primaries[0]; p.AirTime != 10*ms || p.Harmed != 3*ms || p.Visits != 1 || p.Heard != 0 {
		t.Errorf("%+v", p)
	}
}

func TestOnlyAPrimaryThatWasOnAirCountsAsHeard(t *testing.T) {
	scene := testScene()
	scene.Primaries[0].Schedule = written(100*ms, time.Second)
	r := newRig(t, scene)
	r.must(r.open("a", units.MHz).Listen(home))
	at := func(when time.Duration, center units.Hertz) sim.Record {
		r.clock.Sleep(when - r.clock.Now())
		r.Referee().Heard("a", units.Band{Center: center, Width: units.MHz}, 2*ms)
		return r.Referee().Verdict().Primaries[0]
	}
	if between, elsewhere := at(50*ms, home), at(101*ms, backup); between.Heard+elsewhere.Heard > 0 {
		t.Errorf("a false alarm counted: %+v, %+v", between, elsewhere)
	}
	if p := at(201*ms, home); p.Heard != 1 || p.FirstDetection != 201*ms {
		t.Errorf("%+v", p)
	}
}

func TestLeakageReachesTheNextChannel(t *testing.T) {
	for power, want := range map[units.DBm]counts{-5: nil, -4.5: {sim.HarmsPrimary: 1}} {
		scene := testScene()
		scene.Primaries[0].Schedule = []sim.Span{{To: sim.Forever}}
		scene.Channels[1].Band.Center, scene.Radios[0].ACLR = home+scene.Channels[0].Band.Width, 5
		scene.Primaries[0].Band.Width /= 2
		r := newRig(t, scene)
		d := r.open("a", units.MHz)
		r.key(d, scene.Channels[1].Band.Center, power)
		r.send(100*ms, d)
		r.wantViolations(want)
	}
}
