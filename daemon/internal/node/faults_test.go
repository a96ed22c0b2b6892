package node

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

func TestADeafReceiverIsAFaultAndNoClearChannel(t *testing.T) {
	for _, profile := range []sim.Profile{sim.USRP, sim.HackRF} {
		var stuck []byte
		for name, garble := range map[string]func(iq.Block){
			"zeros":     func(b iq.Block) { clear(b.Data) },
			"one value": func(b iq.Block) { copy(b.Data, slices.Repeat([]byte{3}, len(b.Data))) },
			"one buffer": func(b iq.Block) {
				if stuck == nil {
					stuck = slices.Clone(b.Data)
				}
				copy(b.Data, stuck)
			},
		} {
			r := newRig(t, profile).start().expectOnAir()
			r.garble = garble
			after, s := r.silentAfter(), r.node.Status()
			if after > 2*r.report.Profile.Needs.Period+300*time.Millisecond || s.Counters.DeviceErrors == 0 || s.Transmitting {
				t.Errorf("%s, %s: silent after %v, with %+v", profile, name, after, s)
			}
			r.garble = nil
			r.clock.RunFor(3 * time.Second)
			r.expectOnAir()
		}
	}
}

func TestAFloorFarUnderTheCalibratedOneIsAFault(t *testing.T) {
	hop := sensing.Hop{Center: home.Center, Part: units.Band{Center: home.Center, Width: units.MHz / 2}}
	// Half of the band holds half of the noise: -63 dBFS.
	for power, deaf := range map[units.DBFS]bool{-63: false, -68: false, -70: true} {
		d := deafness{rate: units.MHz, knownNoise: func(units.Hertz) (units.DBFS, bool) { return -60, true }}
		var err error
		for range deafLooks {
			err = d.checkLevel(hop, sensing.Look{Power: power})
		}
		if deaf != (err != nil) || deaf && !strings.Contains(err.Error(), "under its calibrated noise") {
			t.Errorf("at %v: %v", power, err)
		}
	}
}

func TestAChannelThatIsCostlyToTuneToIsVisitedLess(t *testing.T) {
	r := newRig(t, sim.USRP)
	r.tuneDelay = 100 * time.Millisecond
	r.start().clock.RunFor(5 * time.Second)
	before := r.meter().AirTime
	r.clock.RunFor(20 * time.Second)
	if share := (r.meter().AirTime - before).Seconds() / 20; share < 0.7 || !r.report.Observations[1].Checked {
		t.Errorf("on air %.0f%% of the time, with %+v", 100*share, r.report.Observations)
	}
	r.startPrimary("backup")
	if r.clock.RunFor(7 * time.Second); !r.report.Observations[1].Occupied {
		t.Error("a primary user there goes unheard")
	}
}

func TestAnIdleNodeIsNotTakenForHung(t *testing.T) {
	r := newRig(t, sim.USRP)
	r.cfg.Zone.GrantLifetime, r.tamper = 30*time.Second, func(*protocol.Grant) bool { return false }
	for r.start(); r.clock.Now() < 10*time.Second; r.clock.RunFor(100 * time.Millisecond) {
		if s := r.node.Status(); s.Device != status.Running {
			t.Fatalf("at %v, the radio is %s", r.clock.Now(), s.Device)
		}
	}
	r.tamper, r.tuneDelay = nil, time.Minute
	if r.clock.RunFor(10 * time.Second); r.node.Status().Device != status.Hung {
		t.Errorf("a driver that hangs is %s", r.node.Status().Device)
	}
}

func TestAnImplausibleEpochIsForgottenWithItsGrant(t *testing.T) {
	r := newRig(t, sim.USRP)
	r.tamper = func(g *protocol.Grant) bool { g.ID.Epoch = protocol.MaxEpoch; return true }
	r.start().expectOnAir().tamper = nil
	r.clock.RunFor(2 * time.Second)
	if r.expectOnAir(); r.report.Applied.Epoch != 2 {
		t.Errorf("it obeys %+v", r.report.Applied)
	}
}
