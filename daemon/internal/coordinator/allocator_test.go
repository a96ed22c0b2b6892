package coordinator

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/bounds"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

func TestRenewalsAndSilencingDoNotWaitForAPlan(t *testing.T) {
	z := newZone(t, Sole{}.Term())
	a := z.join("a", protocol.Transmitter)
	z.run(time.Second)
	z.planTime = 3 * time.Second
	z.replan(reason.Text("a test"))
	z.run(2*time.Second, func() { z.expectPower(a, -5) })

	z.occupied = true
	if z.run(10 * time.Millisecond); a.grant.Transmit {
		t.Fatal("a primary user had to wait for the plan")
	}
	// The plan for a clear channel would be due in a second.
	z.run(3100*time.Millisecond, z.expectSumWithinLimit)
	z.expectPower(a, -16)
	if last := z.decisions[len(z.decisions)-1]; z.planning.Dropped != 1 || !strings.HasPrefix(last.Cause, "a test; primary user on home") {
		t.Errorf("%+v, and the last cause is %q", z.planning, last.Cause)
	}
}

func TestAZoneThatNeverStandsStillGetsItsPlans(t *testing.T) {
	z := newZone(t, Sole{}.Term())
	z.occupied, z.planTime = true, 200*time.Millisecond
	a, b := z.join("a", protocol.Transmitter), z.join("b", protocol.Transmitter)
	// b comes closer to the protected receiver all the time, so every plan is out of date.
	z.run(time.Second, func() {
		b.Profile.Losses = map[string]units.Decibel{"b": 20, "pu": b.Profile.Losses["pu"] - 0.05}
	})
	if z.radiating(a) == 0 || z.planning.Dropped < mostDrops {
		t.Errorf("%+v: %s", z.planning, a.grant.Reason)
	}
	for _, d := range z.decisions {
		// The loss is that of the decision's own moment, and not that of 200 ms before.
		if loss := d.Problem.Channels[0].Protected[0].Loss[1]; loss > 39.1 || len(solver.Check(d.Problem, *d.Plan)) > 0 {
			t.Errorf("%s was decided for a loss of %v", d.Summary(), loss)
		}
	}
}

func TestALinkFoundToBeOverTheLimitDoesNotWaitForASlowPlan(t *testing.T) {
	z := newZone(t, Sole{}.Term())
	z.occupied = true
	a := z.join("a", protocol.Transmitter)
	z.run(time.Second)
	z.planTime, a.Profile.Losses = time.Second, map[string]units.Decibel{"a": 20, "pu": 33}
	if z.run(planPatience + 20*time.Millisecond); a.grant.Transmit {
		t.Errorf("it still has %+v", a.grant.Order)
	}
	z.run(time.Second)
	z.expectPower(a, -23)
}

func TestALinkThatThereIsNoRoomForIsLeftOut(t *testing.T) {
	z := newZone(t, Sole{}.Term())
	z.planTime = time.Hour
	first := z.join("z", protocol.Transmitter)
	z.run(50 * time.Millisecond)
	for i := range bounds.Links {
		z.join(fmt.Sprint(i), protocol.Transmitter).Profile.Losses = map[string]units.Decibel{fmt.Sprint(i): 20}
	}
	z.run(50 * time.Millisecond)
	if links := z.serviceable(); len(links) != bounds.Links || links[len(links)-1].tx.name != first.Node {
		t.Errorf("%d links are planned for, and the last is %s", len(links), links[len(links)-1].name)
	}
}

func TestABurstOfUnknownKindIsProtectedButCostsNoHandover(t *testing.T) {
	z := newZone(t, Sole{}.Term())
	backup := z.Zone.Channels[0]
	backup.Name, backup.Band.Center = "backup", 2462*units.MHz
	z.Zone.Channels = append(z.Zone.Channels, backup)
	z.Coordinator = New(z.Settings, Sole{}.Term(), 0)
	a := z.join("a", protocol.Transmitter)
	z.run(time.Second)

	z.occupied, z.tentative = true, true
	z.run(time.Second, z.expectSumWithinLimit)
	z.expectPower(a, -16)
	z.tentative = false
	if z.run(100 * time.Millisecond); a.grant.Channel != "backup" {
		t.Errorf("once it is sure, the link has %+v", a.grant.Order)
	}
}
