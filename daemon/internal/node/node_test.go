package node

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/daemon/internal/radios"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

func TestNoGrantWidensTheConfig(t *testing.T) {
	for want, spoil := range map[string]func(*rig){
		"does not enable transmitting": func(r *rig) { r.cfg.Transmit.Enabled = false },
		"above max_power":              func(r *rig) { r.order.Power = -4 },
		`"other"`:                      func(r *rig) { r.order.Channel = "other" },
		"at 2438 MHz":                  func(r *rig) { r.order.Band.Center += units.MHz },
	} {
		r := newRig(t, sim.USRP)
		spoil(r)
		s := r.start().node.Status()
		if r.meter().AirTime > 0 || s.Counters.RefusedGrants == 0 || !strings.Contains(s.Grant.Reason.String(), want) {
			t.Errorf("want a refusal for %s; on air for %v with %+v", want, r.meter().AirTime, s.Grant)
		}
	}
}

func TestSilenceByTheGrantsExpiry(t *testing.T) {
	for name, tamper := range map[string]func(*protocol.Grant) bool{
		"no answer":    func(*protocol.Grant) bool { return false },
		"a past epoch": func(g *protocol.Grant) bool { g.ID.Epoch--; return true },
		"a past run":   func(g *protocol.Grant) bool { g.Session++; return true },
		"a replay":     func(g *protocol.Grant) bool { g.ID.Seq = 1; return true },
	} {
		for _, profile := range []sim.Profile{sim.USRP, sim.HackRF} {
			r := newRig(t, profile)
			// The node's own lifetime is what counts.
			r.tamper = func(g *protocol.Grant) bool { g.Expires += time.Hour; return true }
			r.start().expectOnAir().tamper = tamper
			if after := r.silentAfter(); after > time.Second || r.node.Status().Counters.Expiries != 1 {
				t.Errorf("%s, %s: silent after %v, with %+v", name, profile, after, r.node.Status().Counters)
			}
		}
	}
}

func TestBackOffNeedsNoAnswer(t *testing.T) {
	for profile, promised := range map[sim.Profile]time.Duration{sim.USRP: 20 * time.Millisecond, sim.HackRF: 120 * time.Millisecond} {
		for phase := range time.Duration(20) {
			r := newRig(t, profile).start().expectOnAir()
			r.clock.RunFor(promised * phase / 20)
			// The coordinator goes on granting full power, as if it had not been told.
			r.startPrimary("home")
			took, exported := r.silentAfter(), time.Duration(float64(r.node.Status().Reaction)*1e9)
			if took > exported || exported > promised {
				t.Errorf("%s: silent after %v, and %v is exported", profile, took, exported)
			}
		}
	}
}

func TestASharedGrantLetsTheLinkStay(t *testing.T) {
	r := newRig(t, sim.USRP)
	r.order.Shared = true
	r.startPrimary("home")
	r.start().expectOnAir()
	want := units.DBm(-80).Watts().Temperature(home.Width)
	if heard := r.report.Observations[0]; !heard.Occupied || math.Abs(float64(heard.Temperature/want-1)) > 0.15 {
		t.Errorf("reported %+v, want %v", heard, want)
	}
}

func TestAChannelIsSensedBeforeTheMove(t *testing.T) {
	for phase := range 20 {
		r := newRig(t, sim.USRP).start()
		r.clock.RunFor(time.Duration(phase) * 13 * time.Millisecond)
		r.startPrimary("backup")
		r.order.Channel, r.order.Band = "backup", backup
		r.clock.RunFor(time.Second)
		if at := r.meter().Center; at != home.Center {
			t.Fatalf("transmitted on %v", at)
		}
	}
}

func TestAirTimeAndOwnSignal(t *testing.T) {
	for profile, promised := range map[sim.Profile]float64{sim.USRP: 0.8, sim.HackRF: 0.7} {
		r := newRig(t, profile).start()
		before := r.meter().AirTime
		r.clock.RunFor(30 * time.Second)
		usage, s := r.meter(), r.node.Status()
		if share := (usage.AirTime - before).Seconds() / 30; share < promised || usage.Underruns > 0 {
			t.Errorf("%s: on air %.0f%% of the time, with %d underruns", profile, 100*share, usage.Underruns)
		}
		if s.Counters.Detections > 0 || s.Channels[1].Counters.Checks < 2 || math.Abs(float64(s.Counters.AirTime)/usage.AirTime.Seconds()-1) > 0.02 {
			t.Errorf("%s: %+v, %+v", profile, s.Counters, s.Channels)
		}
	}
}

func TestPowerRoundsDownToAGainStep(t *testing.T) {
	r := newRig(t, sim.HackRF)
	r.order.Power = -7.01
	s := r.start().expectOnAir().node.Status()
	if got := r.meter().Power; math.Abs(float64(got+8)) > 0.05 || s.Power != -8 || s.Estimated {
		t.Errorf("radiated %v, with the status %+v", got, s)
	}
}

func TestAnUncalibratedRadioKeepsItsMargin(t *testing.T) {
	r := newRig(t, sim.USRP)
	r.cfg.Calibration = config.Calibration{Margin: 6}
	s := r.start().expectOnAir().node.Status()
	if got := r.meter().Power; math.Abs(float64(got+11)) > 0.05 || !s.Estimated || !r.report.Profile.Estimated {
		t.Errorf("radiated %v, with the status %+v", got, s)
	}
}

func TestARadioThatIsTooLoudIsRefused(t *testing.T) {
	r := newRig(t, sim.HackRF)
	r.cfg.Transmit.MaxPower = -50
	if r.start(); !errors.Is(r.err, radios.ErrUnusable) || !strings.Contains(r.err.Error(), "least power") {
		t.Errorf("Run returned %v", r.err)
	}
}

func TestStopAndMuteCutABurstShort(t *testing.T) {
	for name, act := range map[string]func(*Node){"Stop": (*Node).Stop, "mute": func(n *Node) { n.SetOperatorMute(true) }} {
		r := newRig(t, sim.HackRF).start().expectOnAir()
		act(r.node)
		if after := r.silentAfter(); after > 2*time.Millisecond || r.report.Leaving != (name == "Stop") {
			t.Errorf("%s: silent after %v, and the last Report is %+v", name, after, r.report)
		}
	}
}

// A meteredSource counts the samples that it has parted with.
type meteredSource struct{ given int }

func (s *meteredSource) Fill(dst []complex64, _ int) {
	for i := range dst {
		dst[i] = 0.25
	}
	s.given += len(dst)
}

func (s *meteredSource) TakeBack(n int) { s.given -= n }

func TestAMuteReturnsTheUnsentSamples(t *testing.T) {
	r, source := newRig(t, sim.HackRF), &meteredSource{}
	r.source = source
	r.start().expectOnAir().node.SetOperatorMute(true)
	r.silentAfter()
	if lost := units.MHz.Duration(source.given) - r.meter().AirTime; lost.Abs() > 100*time.Microsecond {
		t.Errorf("%v of the source's signal never reached the air", lost)
	}
}

func TestAFarClockMutesWithTheReason(t *testing.T) {
	r := newRig(t, sim.USRP)
	r.delay = 5 * time.Millisecond
	if r.start(); r.meter().AirTime > 0 || r.report.Trouble.Kind != reason.ClockTooFar {
		t.Errorf("on air for %v, reporting %q", r.meter().AirTime, r.report.Trouble)
	}
}

func TestAnExternalTransmitterIsToldAndGivenTime(t *testing.T) {
	r := newRig(t, sim.USRP)
	r.cfg.Transmit.Source.Kind, r.cfg.Transmit.ExternalDelay = config.ExternalSource, 300*time.Millisecond
	if g := r.start().node.Status().Grant; !g.Transmit || g.Power != -5 || g.QuietIn > g.Period || r.meter().AirTime > 0 {
		t.Fatalf("published %+v, and was on air for %v", g, r.meter().AirTime)
	}

	r.order.Power = -20
	change := r.seq + 1
	r.clock.RunFor(250 * time.Millisecond)
	if r.report.Applied.Seq >= change || r.node.Status().Grant.Power != -20 {
		t.Errorf("Grant %d was acknowledged early, or not published", change)
	}
	if r.clock.RunFor(300 * time.Millisecond); r.report.Applied.Seq < change {
		t.Errorf("Grant %d was not acknowledged", change)
	}

	r.startPrimary("home")
	if r.clock.RunFor(200 * time.Millisecond); r.node.Status().Grant.Transmit {
		t.Error("the published Grant ignores a primary user")
	}
}

func TestAWideChannelIsCoveredInHops(t *testing.T) {
	r := newRig(t, sim.USRP)
	// The primary user is at the edge of a channel that is three times the sample rate.
	r.cfg.Zone.Channels = []config.Channel{{Name: "home", Band: units.Band{Center: home.Center + units.MHz, Width: 3 * units.MHz}, Limit: 1e7}}
	r.order.Band = r.cfg.Zone.Channels[0].Band
	r.start().expectOnAir().startPrimary("home")
	if after := r.silentAfter(); after > r.report.Profile.Needs.Period || !r.report.Observations[0].Occupied {
		t.Errorf("silent after %v, with %+v", after, r.report.Observations)
	}
}

func TestTheTrueOffsetIsAlwaysWithinTheError(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		origin, drift := time.Duration(random.Int64N(1e15)), (2*random.Float64()-1)*protocol.MaxDrift*0.99
		zoneTime := func(local time.Duration) time.Duration { return origin + local + time.Duration(float64(local)*drift) }
		var z zoneClock
		for now, worst := time.Duration(0), 1+random.Int64N(1e8); now < 10*time.Second; now += 100 * time.Millisecond {
			there, back := time.Duration(random.Int64N(worst)), time.Duration(random.Int64N(worst/10+1))
			sent, answered := now, now+there+time.Millisecond
			now = answered + back
			z.observe(protocol.Grant{
				ID:   protocol.GrantID{Epoch: 1},
				Echo: protocol.Echo{ReportSent: sent, ReportReceived: zoneTime(sent + there), GrantSent: zoneTime(answered)},
			}, now)
			later := now + time.Second
			if miss := (later + z.offset() - zoneTime(later)).Abs(); miss > z.errorAt(later) {
				t.Fatalf("off by %v, with a stated error of %v", miss, z.errorAt(later))
			}
		}
	}
}

func TestANeedFollowsPersistentOverrunsOnly(t *testing.T) {
	late := lateness{stated: time.Millisecond}
	need := time.Millisecond
	for i := range 100 {
		if late.observe(time.Duration(i%5)*time.Second, time.Millisecond, &need) {
			t.Fatal("hiccups raised the need")
		}
	}
	for i := range latePatience + 1 {
		late.observe(time.Duration(i)*2*time.Millisecond, time.Millisecond, &need)
	}
	if want := 3*time.Millisecond + lookSlack; need != want {
		t.Errorf("the need is %v, want %v", need, want)
	}

	for took, want := range map[time.Duration]time.Duration{3 * time.Millisecond: need, time.Millisecond: late.stated} {
		late, need := late, need
		for range 5 * reviewLooks {
			late.observe(took-need, need, &need)
		}
		if need != want {
			t.Errorf("after many steps of %v, the need is %v, want %v", took, need, want)
		}
	}
}

func TestASlowTunerGetsLongerQuietPeriods(t *testing.T) {
	r := newRig(t, sim.USRP).start()
	r.tuneDelay = 5 * time.Millisecond
	r.startPrimary("backup")
	if r.clock.RunFor(5 * time.Second); !r.report.Observations[1].Occupied {
		t.Errorf("no visit has counted, with the needs %+v", r.report.Profile.Needs)
	}
	r.expectOnAir()
}

func TestALookThatOutlastsTheHeartbeatsIsRefused(t *testing.T) {
	r := newRig(t, sim.USRP)
	r.cfg.Sensing.Dwell = 450 * time.Millisecond
	if r.start(); !errors.Is(r.err, radios.ErrUnusable) || !strings.Contains(r.err.Error(), "sensing.dwell") {
		t.Errorf("Run returned %v", r.err)
	}
}

func TestAnExternalTransmitterIsNeverLetIntoACheck(t *testing.T) {
	r := newRig(t, sim.USRP)
	r.cfg.Transmit.Source.Kind = config.ExternalSource
	allowed := 0
	for r.start(); r.clock.Now() < 9*time.Second; r.clock.RunFor(10 * time.Millisecond) {
		g, now := r.node.Status().Grant, r.clock.Now()
		if !g.Transmit {
			continue
		}
		allowed++
		for at := now; at.Seconds() < now.Seconds()+float64(g.ExpiresIn); at += time.Millisecond {
			if f := r.report.Profile.Needs.FrameAt(at); f.Kind.Checks() && at < f.QuietEnd {
				t.Fatalf("at %v, %+v reaches into %+v", now, g, f)
			}
		}
	}
	if allowed < 640 {
		t.Errorf("it was allowed on air for only %d%% of the time", allowed/8)
	}
}

func TestAnExternalTransmitterStopsWithinAFrameWhileSchedulesDiffer(t *testing.T) {
	for phase := range time.Duration(10) {
		r := newRig(t, sim.USRP)
		r.cfg.Transmit.Source.Kind = config.ExternalSource
		r.start().clock.RunFor(externalPeriod * phase / 10)
		for g := r.node.Status().Grant; !g.Transmit || g.ExpiresIn < 0.7; g = r.node.Status().Grant {
			if r.clock.RunFor(externalPeriod); r.clock.Now() > time.Minute {
				t.Fatalf("it is never let on air: %+v", g)
			}
		}

		r.tamper = func(g *protocol.Grant) bool { g.Tolerance = 0; return true }
		r.clock.RunFor(r.node.heartbeat() + externalPeriod)
		if g := r.node.Status().Grant; g.Transmit && g.ExpiresIn > 0 {
			t.Errorf("a frame after its last look, it may go on for %v s", g.ExpiresIn)
		}
	}
}
