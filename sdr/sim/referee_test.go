package sim_test

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

type counts = map[sim.Rule]int

func (r rig) wantViolations(want counts) sim.Verdict {
	r.t.Helper()
	v := r.Referee().Verdict()
	if !maps.Equal(v.ByRule, want) {
		r.t.Fatalf("got violations %v, want %v: %v", v.ByRule, want, v.First)
	}
	return v
}

func TestRules(t *testing.T) {
	type sender struct {
		center units.Hertz
		power  units.DBm
	}
	occupy := func(s *sim.Scene) { s.Primaries[0].Schedule = []sim.Span{{To: sim.Forever}} }
	link := func(s *sim.Scene) { s.Radios[0].Peer = "d" }
	unprotected := func(s *sim.Scene) { occupy(s); s.Channels[0].Protected = nil }
	noisy := func(share units.Kelvin) func(*sim.Scene) {
		return func(s *sim.Scene) { occupy(s); s.Channels[0].Protected[0].Noise = share * s.Channels[0].Limit }
	}
	overlapping := func(s *sim.Scene) {
		occupy(s)
		s.Primaries[0].Band.Width = 100 * units.KHz
		s.Channels[1].Band.Center = home + 750*units.KHz
	}
	for _, c := range []struct {
		name    string
		change  func(*sim.Scene)
		senders []sender
		want    counts
		words   string
	}{
		{"at max power", nil, []sender{{home, 0}}, nil, ""},
		{"above max power", nil, []sender{{home, 0.75}}, counts{sim.AboveMaxPower: 1}, `"a" radiated 0.75 dBm`},
		{"between channels", nil, []sender{{2450e6, -30}}, counts{sim.OutsideChannels: 1}, "2450 MHz"},
		{"spilling over the edge", nil, []sender{{home + 100e3, -30}}, counts{sim.OutsideChannels: 1}, "2437.1 MHz"},
		{"within a wide channel", func(s *sim.Scene) { s.Channels[0].Band.Width = 8e6 }, []sender{{home + 3e6, -30}}, nil, ""},
		{"at the limit", occupy, []sender{{home, -10}}, nil, ""},
		{"above the limit", occupy, []sender{{home, -9.75}}, counts{sim.HarmsPrimary: 1}, `"tv"`},
		{"only the sum is too much", occupy, []sender{{home, -12.5}, {home, -12.5}}, counts{sim.HarmsPrimary: 1}, `"tv"`},
		{"the sum fits", occupy, []sender{{home, -13}, {home, -13}}, nil, ""},
		{"noise counts", noisy(0.5), []sender{{home, -12}}, counts{sim.HarmsPrimary: 1}, `"tv"`},
		{"noise alone is nobody's fault", noisy(2), []sender{{backup, 0}}, nil, ""},
		{"a quarter overlaps and fits", overlapping, []sender{{home + 750e3, -4}}, nil, ""},
		{"a quarter overlaps and is too much", overlapping, []sender{{home + 750e3, -3.5}}, counts{sim.HarmsPrimary: 1}, `on "home"`},
		{"not vacated", unprotected, []sender{{home, -80}}, counts{sim.HarmsPrimary: 1}, "no protected receiver"},
		{"vacated", unprotected, []sender{{backup, 0}}, nil, ""},
		{"a link's own signal is welcome", link, []sender{{home, 0}, {home, -10}}, nil, ""},
		{"a link is drowned by a sum", link, []sender{{home, 0}, {home, -12}, {home, -12}}, counts{sim.HarmsLink: 1}, `into "d"`},
		{"a link elsewhere is not", link, []sender{{backup, 0}, {home, 0}}, nil, ""},
		{"an idle link is not", func(s *sim.Scene) { s.Radios[2].Peer = "d" }, []sender{{home, 0}}, nil, ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			scene := testScene()
			if c.change != nil {
				c.change(&scene)
			}
			r := newRig(t, scene)
			var radios []sdr.Device
			for i, s := range c.senders {
				radios = append(radios, r.open(scene.Radios[i].Name, units.MHz))
				r.key(radios[i], s.center, s.power)
			}
			r.send(100*ms, radios...)
			if v := r.wantViolations(c.want); v.Violations > 0 && !strings.Contains(v.First[0].String(), c.words) {
				t.Errorf("%q lacks %q", v.First[0], c.words)
			}
		})
	}
}

func TestReactionOutlastsAPause(t *testing.T) {
	scene := testScene()
	scene.Primaries[0].Schedule = []sim.Span{{From: 5 * ms, To: 100 * ms}, {From: 210 * ms, To: 240 * ms}}
	r := newRig(t, scene)
	d := r.open("a", units.MHz)
	r.key(d, home, 0)
	r.send(8*ms, d)
	r.clock.Sleep(4 * ms)
	r.key(d, home, 0)
	r.send(6*ms, d)
	safe := r.clock.Now()
	r.key(d, home, -13)
	r.send(200*ms, d)

	v := r.wantViolations(nil)
	if want := []sim.Onset{{Primary: "pu", At: 5 * ms, Reaction: safe - 5*ms}, {Primary: "pu", At: 210 * ms}}; !slices.Equal(v.Latest, want) {
		t.Errorf("got onsets %v, want %v", v.Latest, want)
	}
	near(t, "worst reaction", v.WorstReaction, safe-5*ms, 0)
	near(t, "mean reaction", v.MeanReaction, (safe-5*ms)/2, 0)
	near(t, "margin after the grace", v.Margins[0].Worst, 3, 0.2)
	near(t, "share", v.Radios[0].Share, float64(214*ms)/float64(v.Elapsed), 1e-9)
}

func TestOneSamplePastTheGraceIsAViolation(t *testing.T) {
	for late, want := range map[time.Duration]counts{0: nil, us: {sim.HarmsPrimary: 1}} {
		r := newRig(t, testScene())
		d := r.open("a", units.MHz)
		r.key(d, home, 0)
		r.must(d.Write(steady))
		r.clock.Sleep(d.Info().Timing.Latency - late)
		r.must(r.SetPrimary("pu", true))
		r.send(19*ms, d)
		v := r.wantViolations(want)
		near(t, "reaction", v.WorstReaction, 20*ms+late, 0)
		for _, violation := range v.First {
			near(t, "length", violation.To-violation.From, late, 0)
		}
	}
}

func TestASecondOnsetDoesNotRenewTheGrace(t *testing.T) {
	scene := testScene()
	scene.Primaries = append(scene.Primaries, scene.Primaries[0])
	scene.Primaries[1].Name = "other"
	r := newRig(t, scene)
	d := r.open("a", units.MHz)
	r.must(r.SetPrimary("pu", true))
	r.clock.Sleep(time.Second)
	r.must(r.SetPrimary("pu", true))
	r.must(r.SetPrimary("other", true))
	r.key(d, home, 0)
	r.send(ms, d)
	near(t, "onsets", r.wantViolations(counts{sim.HarmsPrimary: 1}).Onsets, 2, 0)
}

func TestFluctuationIsNoViolationButAStepIs(t *testing.T) {
	r := newRig(t, testScene())
	d := r.open("a", units.MHz)
	noise := gaussian(1, 300_000, level)
	for _, length := range []int{1, 50, 3000} {
		for burst := range slices.Chunk(noise[:100*length], length) {
			r.key(d, home, 0)
			r.must(d.Write(burst))
			r.must(d.Drain())
		}
	}
	r.wantViolations(nil)
	near(t, "power", r.meter().Power, 0, 0.05)

	r.key(d, home, 0.25)
	r.must(d.Write(noise[:10]))
	r.must(d.Drain())
	r.wantViolations(counts{sim.AboveMaxPower: 1})

	r.key(d, home, 0)
	r.must(d.Write(gaussian(2, 2000, level+2)))
	r.must(d.Drain())
	r.wantViolations(counts{sim.AboveMaxPower: 2})
}

func TestZerosAreSilence(t *testing.T) {
	r := newRig(t, testScene())
	d := r.open("a", units.MHz)
	r.key(d, home, -5)
	pause := make([]complex64, 333)
	r.must(d.Write(slices.Concat(pause, steady, pause, steady, pause)))
	r.must(d.Drain())
	near(t, "air time", r.meter().AirTime, 2*ms, 0)
	near(t, "power", r.meter().Power, -5, 0.001)
}

func TestVerdictStaysSmall(t *testing.T) {
	scene := testScene()
	scene.Primaries[0].MeanOn, scene.Primaries[0].MeanOff = time.Second, 2*time.Second
	r := newRig(t, scene)
	d := r.open("a", units.MHz)
	for range 100 {
		r.key(d, 2450e6, 0)
		r.send(ms, d)
	}
	r.clock.Sleep(24 * time.Hour)
	v := r.wantViolations(counts{sim.OutsideChannels: 100})
	near(t, "violations in words", len(v.First), 16, 0)
	// Of 28,800 stays, one in 15 follows the last too closely to be a new visit.
	near(t, "onsets in a day", v.Onsets, 26900, 600)
	near(t, "onsets kept", len(v.Latest), 256, 0)
}
