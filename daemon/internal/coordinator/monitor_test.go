package coordinator

import (
	"testing"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/units"
)

// watchedZone returns one with a primary user, and a check that plays its monitor. The
// link is 10 dB nearer than it says, and on air for a tenth of the time unless it sounds.
func watchedZone(t *testing.T, signal protocol.Signal) (z *zone, link *puppet, measure func()) {
	z = newZone(t, Sole{}.Term())
	link, monitor := z.join("a", protocol.Transmitter), z.join("watch", protocol.Monitor)
	p := z.channels[0].protected[0]
	z.Zone.Solver.MinSINR = 0
	z.occupied, p.Monitor, p.Precaution, link.Profile.Signal = true, monitor.Node, 6, signal
	return z, link, func() {
		heard := (z.radiating(link) / 1000).Temperature(band.Width)
		if !link.grant.Sounding || signal == protocol.ExternalSignal {
			heard /= 10
		}
		link.OnAir = link.grant.Transmit
		monitor.Contribution = protocol.Contribution{Steady: monitor.grant.Steady, Looks: 100, Temperature: heard, Error: heard / 100}
	}
}

func TestAModemIsMeasuredByASoundingAndNotBetweenItsPackets(t *testing.T) {
	z, link, measure := watchedZone(t, protocol.ModemSignal)
	z.run(5*time.Second, measure, func() {
		if z.radiating(link).DBm() > -21 {
			t.Fatalf("at %v, the precaution is gone: %+v", z.time, link.grant.Order)
		}
	})
	z.run(time.Minute, measure, func() {
		if z.expectPower(link, -26); link.grant.Sounding {
			t.Fatalf("at %v, it is still kept from its traffic", z.time)
		}
	})
	if p := z.Status().Protected[0]; p.Basis != status.Modelled || p.Correction < 10 || p.Correction > 11 {
		t.Errorf("%+v", p)
	}
}

func TestAnExternalTransmitterIsNeverVouchedFor(t *testing.T) {
	z, link, measure := watchedZone(t, protocol.ExternalSignal)
	z.run(time.Second, measure)
	z.run(time.Minute, measure, func() { z.expectPower(link, -22) })
	if p := z.Status().Protected[0]; p.Basis != status.Unverified || link.grant.Sounding {
		t.Errorf("%+v, under %+v", p, link.grant.Order)
	}
}

func TestACorrectionThatMutesAnExternalTransmitterIsUndone(t *testing.T) {
	z, link, measure := watchedZone(t, protocol.ExternalSignal)
	z.Zone.Solver.MinSINR = 10
	z.run(time.Second, measure)
	z.run(10*time.Second, measure, func() { z.puppets[1].Contribution.Temperature *= 30 })
	if z.links[0].power != nil {
		t.Fatalf("15 dB too loud, it has %+v", link.grant.Order)
	}
	z.run(time.Minute, measure)
	z.expectPower(link, -22)
}

func TestAModemThatCannotBeMeasuredIsSeldomHeldUp(t *testing.T) {
	for loss, most := range map[units.Decibel]time.Duration{40: 4 * (probeTime + 100*time.Millisecond), 80: 0} {
		z, link, measure := watchedZone(t, protocol.ModemSignal)
		link.Profile.Losses["pu"] = loss
		var held time.Duration
		z.run(5*time.Minute, measure, func() {
			if z.puppets[1].Contribution.Error = 1e12; link.grant.Sounding {
				held += 10 * time.Millisecond
			}
		})
		if held > most || held < most/2 {
			t.Errorf("%v from the receiver, it sounded for %v", loss, held)
		}
	}
}

func TestAnIdleExternalTransmitterIsNotClearedByAnotherLinksReading(t *testing.T) {
	z, _, measure := watchedZone(t, protocol.ExternalSignal)
	other := z.join("b", protocol.Transmitter)
	z.Zone.Solver.MinSINR = -20
	fix := z.channels[0].protected[0].correction
	fix.own["a"] = ownCorrection{Decibel: 10}
	z.run(10*time.Second, measure, func() {
		heard := (z.radiating(other) / 10000).Temperature(band.Width)
		other.OnAir, z.puppets[1].Contribution.Temperature, z.puppets[1].Contribution.Error = other.grant.Transmit, heard, heard/100
	})
	if got := fix.own["a"].Decibel; got != 10 || z.radiating(other) == 0 {
		t.Errorf("its correction is %v, beside %+v", got, other.grant.Order)
	}
}

func TestAModemThatHasMovedIsMeasuredAgain(t *testing.T) {
	z, link, measure := watchedZone(t, protocol.ModemSignal)
	z.run(5*time.Second, measure)
	link.Profile.Position = &units.Position{X: 3}
	if z.run(100*time.Millisecond, measure); z.Status().Protected[0].Basis != status.Unverified {
		t.Errorf("%+v", z.Status().Protected[0])
	}
}

func TestACorrectionIsEasedOnlyForTheLinksThatAReadingClears(t *testing.T) {
	loud, faint, absent := &link{name: "loud"}, &link{name: "faint"}, &link{name: "absent"}
	fix := newCorrection()
	expect := func(when string, want ...units.Decibel) {
		t.Helper()
		for i, l := range []*link{loud, faint, absent} {
			if got := fix.of(l); got < want[i]-0.01 || got > want[i]+0.01 {
				t.Errorf("%s, link %d is corrected by %v, want %v", when, i, got, want[i])
			}
		}
	}
	fix.raise(15, []arrival{{loud, 1e6}, {faint, 1e6}}, 0)
	expect("after an excess", 15, 15, 15)
	fix.lower(1e5, []arrival{{faint, 1e6}}, time.Second)
	expect("after one was measured alone", 15, 5.5, 5.5)
	fix.lower(1e5, []arrival{{loud, 1e5}, {faint, 1e6}}, time.Second)
	expect("after a reading that may be all of the other's", 15, 0, 0)
	fix.lower(1e5, []arrival{{faint, 1e6}}, time.Hour)
	expect("long after, and still unheard", 15, 0, 0)
	fix.lower(1e5, []arrival{{loud, 1e5}, {faint, 9e5}}, time.Hour)
	expect("long after, and heard among the others", 5.5, 0, 0)
}
