package coordinator

import (
	"cmp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/units"
)

var band = units.Band{Center: 2437 * units.MHz, Width: 8 * units.MHz}

// A zone is a Coordinator, and puppets that report to it at every tick.
type zone struct {
	*Coordinator
	t       *testing.T
	time    time.Duration
	puppets []*puppet
	// occupied is whether the puppets hear a primary user on the first channel.
	occupied, tentative bool

	// A job takes planTime.
	job              *Job
	planTime, jobDue time.Duration
	decisions        []status.Decision
	mayFail          bool
	err              error
}

type puppet struct {
	protocol.Report
	grant protocol.Grant
	// A deaf puppet gets no Grants, and a dumb one sends no Reports.
	deaf, dumb bool
	// age is that of its looks.
	age time.Duration
}

// newZone returns one whose links all reach a protected receiver over 40 dB,
// which leaves them -15 dBm between them. They do not reach each other.
func newZone(t *testing.T, term protocol.Term) *zone {
	known := map[config.Path]units.Decibel{{From: "a", To: "b"}: 100, {From: "b", To: "a"}: 100}
	return &zone{t: t, Coordinator: New(Settings{Zone: config.Zone{
		Channels: []config.Channel{{
			Name: "home", Band: band, Limit: units.DBm(-55).Watts().Temperature(band.Width),
			Protected: []config.Protected{{Name: "pu", Noise: 290}},
		}},
		Solver:        config.Solver{ServeAll: true, TimeLimit: time.Millisecond, MinSINR: 10, Horizon: time.Second, HoldOff: time.Second},
		Losses:        config.Losses{Known: known},
		GrantLifetime: time.Second, MaxClockError: 2 * time.Millisecond,
	}}, term, 0)}
}

func (z *zone) join(link string, role protocol.Role) *puppet {
	p := &puppet{Report: protocol.Report{Node: link + "-" + string(role), Session: uint32(len(z.puppets)), Profile: protocol.Profile{
		Role: role, Link: link, Home: "home",
		Needs:  protocol.Schedule{Period: 16 * time.Millisecond, Look: time.Millisecond, LongEvery: 16},
		Levels: protocol.Levels{Max: -5, Step: 1, Count: 40},
		Losses: map[string]units.Decibel{link: 20, "pu": 40},
	}}}
	z.puppets = append(z.puppets, p)
	return p
}

// run ticks for a while, and calls each check after every tick.
func (z *zone) run(d time.Duration, checks ...func()) {
	for end := z.time + d; z.time < end; {
		z.time += 10 * time.Millisecond
		for _, p := range z.puppets {
			p.Seq, p.SentAt, p.ZoneTime, p.Applied = p.Seq+1, z.time, z.time, p.grant.ID
			p.Observations = []protocol.Observation{{Channel: "home", Band: band, Age: p.age, Occupied: z.occupied, Tentative: z.tentative, Temperature: 1000}}
			for _, ch := range z.Zone.Channels[1:] {
				p.Observations = append(p.Observations, protocol.Observation{Channel: ch.Name, Band: ch.Band, Temperature: 1000})
			}
			if !p.dumb {
				z.Receive(p.Report, z.time)
			}
		}
		if z.step(); z.job != nil && z.time >= z.jobDue {
			z.Conclude(z.job.run(z.t.Context(), nil, true))
			z.job = nil
			z.step()
		}
		for _, check := range checks {
			check()
		}
	}
}

func (z *zone) step() {
	out := z.Step(z.time)
	if out.Job != nil || out.Abandon {
		z.job, z.jobDue = out.Job, z.time+z.planTime
	}
	if z.err = cmp.Or(out.Err, z.err); z.err != nil && !z.mayFail {
		z.t.Fatal(z.err)
	}
	if out.Decision != nil {
		z.decisions = append(z.decisions, *out.Decision)
	}
	for _, g := range out.Grants {
		if p := z.puppets[g.Session]; !p.deaf {
			p.grant = g
		}
	}
}

// radiating returns what a puppet's Grant lets it transmit now.
func (z *zone) radiating(p *puppet) units.Watt {
	if !p.grant.Transmit || z.time >= p.grant.Expires {
		return 0
	}
	return p.grant.Power.Watts()
}

func (z *zone) expectSumWithinLimit() {
	var sum units.Watt
	for _, p := range z.puppets {
		sum += z.radiating(p)
	}
	if sum.DBm() > -15 {
		z.t.Fatalf("at %v, the Grants add up to %v", z.time, sum.DBm())
	}
}

func (z *zone) expectPower(p *puppet, want units.DBm) {
	z.t.Helper()
	if z.radiating(p) == 0 || p.grant.Power != want {
		z.t.Fatalf("at %v, %s has %+v (%s), want %v", z.time, p.Node, p.grant.Order, p.grant.Reason, want)
	}
}

func TestAnIncreaseWaitsForTheDecreaseOrItsExpiry(t *testing.T) {
	for name, spoil := range map[string]func(*puppet){
		"acknowledged": func(*puppet) {},
		"deaf":         func(p *puppet) { p.deaf = true },
		"cut off":      func(p *puppet) { p.deaf, p.dumb = true, true },
	} {
		t.Run(name, func(t *testing.T) {
			z := newZone(t, Sole{}.Term())
			z.occupied = true
			a := z.join("a", protocol.Transmitter)
			z.run(time.Second)
			z.expectPower(a, -16)

			spoil(a)
			b := z.join("b", protocol.Transmitter)
			b.Profile.Weight = 2
			z.run(200*time.Millisecond, z.expectSumWithinLimit)
			if waiting := z.radiating(b) == 0; waiting != a.deaf || waiting && !strings.Contains(b.grant.Reason.String(), "come down first") {
				t.Errorf("b has %+v: %s", b.grant.Order, b.grant.Reason)
			}
			if z.run(time.Second, z.expectSumWithinLimit); z.radiating(b) == 0 {
				t.Errorf("b never got on air: %s", b.grant.Reason)
			}
		})
	}
}

func TestANewCoordinatorWaitsOutTheOldGrants(t *testing.T) {
	z := newZone(t, protocol.Term{Epoch: 7, Inherited: true})
	a := z.join("a", protocol.Transmitter)
	z.run(time.Second, func() {
		if a.grant.Transmit || a.grant.Tolerance > 0 || a.grant.Alone {
			t.Fatalf("at %v: %+v", z.time, a.grant)
		}
	})
	z.run(50 * time.Millisecond)
	z.expectPower(a, -5)
}

func TestTwoClaimantsToOneLinkNeverBothTransmit(t *testing.T) {
	z := newZone(t, Sole{}.Term())
	old := z.join("a", protocol.Transmitter)
	z.run(time.Second)
	restarted := z.join("a", protocol.Transmitter)
	onlyOne := func() {
		if z.radiating(old) > 0 && z.radiating(restarted) > 0 {
			t.Fatalf("at %v, both have a Grant", z.time)
		}
	}
	z.run(time.Second, onlyOne)
	z.expectPower(old, -5)

	old.deaf, old.dumb = true, true
	z.run(1100*time.Millisecond, onlyOne)
	z.expectPower(restarted, -5)
}

func TestANodeThatLeavesFreesItsShareAtOnce(t *testing.T) {
	z := newZone(t, Sole{}.Term())
	z.occupied = true
	a, b := z.join("a", protocol.Transmitter), z.join("b", protocol.Transmitter)
	z.run(time.Second, z.expectSumWithinLimit)
	a.Leaving = true
	z.run(50 * time.Millisecond)
	z.expectPower(b, -16)
}

func TestUnknownMeansCareful(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func(*zone, *puppet)
		want  string
	}{
		"no protected receiver": {func(z *zone, _ *puppet) { z.channels[0].protected = nil }, "unknown primary receiver"},
		"no loss to it":         {func(_ *zone, p *puppet) { delete(p.Profile.Losses, "pu") }, "pu"},
		"no loss of its own":    {func(_ *zone, p *puppet) { delete(p.Profile.Losses, "a") }, "link_loss"},
	} {
		z := newZone(t, Sole{}.Term())
		z.occupied = true
		a := z.join("a", protocol.Transmitter)
		c.spoil(z, a)
		if z.run(time.Second); a.grant.Transmit || !strings.Contains(a.grant.Reason.String(), c.want) {
			t.Errorf("%s: %+v: %s", name, a.grant.Order, a.grant.Reason)
		}
	}
}

func TestAMissingMonitorCountsAsAPrimaryUser(t *testing.T) {
	z := newZone(t, Sole{}.Term())
	a, monitor := z.join("a", protocol.Transmitter), z.join("watch", protocol.Monitor)
	z.channels[0].protected[0].Monitor = monitor.Node
	z.run(time.Second)
	z.expectPower(a, -5)

	monitor.dumb = true
	z.run(500 * time.Millisecond)
	z.expectPower(a, -16)
}

func TestTheGuardFollowsTheWorstClock(t *testing.T) {
	z := newZone(t, Sole{}.Term())
	a, b := z.join("a", protocol.Transmitter), z.join("b", protocol.Transmitter)
	covered := func() {
		if z.time < a.grant.Expires && b.grant.Tolerance > a.grant.Guard {
			t.Fatalf("at %v, b is promised %v, but a keeps only %v", z.time, b.grant.Tolerance, a.grant.Guard)
		}
	}
	z.run(time.Second)
	a.deaf, b.ClockError = true, 600*time.Microsecond
	z.run(300*time.Millisecond, covered)
	a.deaf = false
	if z.run(100*time.Millisecond, covered); b.grant.Tolerance < b.ClockError {
		t.Errorf("the tolerance is %v", b.grant.Tolerance)
	}

	// A clock beyond the limit costs the others nothing.
	b.ClockError = 50 * time.Millisecond
	if z.run(guardPatience+time.Second, covered); a.grant.Guard != guardStep {
		t.Errorf("the guard is %v", a.grant.Guard)
	}
}

func TestARestlessPrimaryUserEarnsALongerHoldOff(t *testing.T) {
	z := newZone(t, Sole{}.Term())
	z.join("a", protocol.Transmitter)
	var holdOffs []time.Duration
	for _, clear := range []time.Duration{1, 1500, 2500, 3000, 20000} {
		z.occupied = false
		z.run(clear * time.Millisecond)
		z.occupied = true
		z.run(100 * time.Millisecond)
		holdOffs = append(holdOffs, z.channels[0].holdOff/time.Second)
	}
	if want := []time.Duration{1, 2, 4, 4, 1}; !slices.Equal(holdOffs, want) {
		t.Errorf("the hold-offs were %d s, want %d s", holdOffs, want)
	}
}

func TestAProblemThatCannotBeSolvedMutes(t *testing.T) {
	z := newZone(t, Sole{}.Term())
	a := z.join("a", protocol.Transmitter)
	z.run(time.Second)
	z.Zone.Solver.Policy = "nonesuch"
	z.replan(reason.Text("a test"))
	z.mayFail = true
	if z.run(10 * time.Millisecond); z.err == nil || a.grant.Transmit {
		t.Errorf("%v, and the Grant is %+v", z.err, a.grant)
	}
}

func TestANewCoordinatorWaitsAsLongAsTheNodesAllowGrants(t *testing.T) {
	z := newZone(t, protocol.Term{Epoch: 7, Inherited: true})
	a := z.join("a", protocol.Transmitter)
	a.Profile.GrantLifetime = 3 * time.Second
	if z.run(3 * time.Second); a.grant.Transmit {
		t.Error("it waited only its own lifetime")
	}
	z.run(50 * time.Millisecond)
	z.expectPower(a, -5)
}

func TestAChannelThatDiffersIsNamed(t *testing.T) {
	z := newZone(t, Sole{}.Term())
	z.channels[0].Band.Width /= 2
	a := z.join("a", protocol.Transmitter)
	if z.run(time.Second); a.grant.Transmit || !strings.Contains(a.grant.Reason.String(), "8 MHz at 2437 MHz, but the coordinator's is 4 MHz") {
		t.Errorf("%+v: %s", a.grant.Order, a.grant.Reason)
	}
}

func TestASurveyEndsWhenAWaitingLinkDropsOut(t *testing.T) {
	z := newZone(t, Sole{}.Term())
	var err error
	z.planner = &Survey{Wait: 100 * time.Millisecond, Progress: func(string, units.DBm) {}, Done: func(_ SurveyResult, e error) { err = e }}
	a, b := z.join("a", protocol.Transmitter), z.join("b", protocol.Transmitter)
	z.join("a", protocol.Receiver)
	z.run(200 * time.Millisecond)
	z.expectPower(a, -44)

	b.Trouble, b.Profile.Levels = reason.Text("unplugged"), protocol.Levels{}
	if z.run(50 * time.Millisecond); err == nil || err.Error() != "b dropped out: unplugged" || a.grant.Transmit {
		t.Errorf("the survey ended with %v, and a has %+v", err, a.grant.Order)
	}
}

func TestALinkIsNotPlannedForUntilItHasSensedItsChannelAgain(t *testing.T) {
	z := newZone(t, Sole{}.Term())
	a := z.join("a", protocol.Transmitter)
	z.run(time.Second)
	a.dumb = true
	z.run(2 * time.Second)

	a.dumb, a.age = false, 2*time.Second
	if z.run(50 * time.Millisecond); !strings.Contains(a.grant.Reason.String(), "not sensed its channel again") {
		t.Errorf("it was planned for: %s", a.grant.Reason)
	}
	a.age = 0
	z.run(50 * time.Millisecond)
	z.expectPower(a, -5)
}

func TestAMemberThatSlowsTheChecksIsNamed(t *testing.T) {
	z := newZone(t, Sole{}.Term())
	for _, link := range []string{"a", "b"} {
		z.join(link, protocol.Transmitter).Profile.Needs.Cycle.Check = 105 * time.Millisecond
	}
	if z.run(time.Second); z.Status().Lacks.Given() {
		t.Errorf("a quick zone lacks: %v", z.Status().Lacks)
	}
	z.puppets[1].Profile.Needs.Period = 20 * time.Second
	z.run(time.Second)
	if got, want := z.Status().Lacks, reason.Of(reason.SlowCycle, "23.4s", "b-transmitter"); got != want {
		t.Errorf("the zone lacks %q, want %q", got, want)
	}
}

func TestAMemberThatHearsNoGrantsCannotKeepChangingTheSchedule(t *testing.T) {
	z := newZone(t, Sole{}.Term())
	a, b := z.join("a", protocol.Transmitter), z.join("b", protocol.Transmitter)
	z.run(time.Second)
	b.deaf = true
	restless := func() { b.Profile.Needs.Look += time.Microsecond }
	z.run(2*time.Second, restless)
	z.run(10*time.Second, restless, func() {
		if a.grant.Tolerance == 0 {
			t.Fatalf("at %v, the other's looks do not count", z.time)
		}
	})
	b.deaf = false
	if z.run(time.Second); a.grant.Schedule.Look != b.Profile.Needs.Look {
		t.Errorf("once it obeys, it needs %+v and has %+v", b.Profile.Needs, a.grant.Schedule)
	}
}
