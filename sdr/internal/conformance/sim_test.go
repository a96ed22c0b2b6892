package conformance_test

import (
	"testing"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/internal/conformance"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

// soloClock is virtual time for one task: to sleep is to move the time on.
type soloClock struct{ now time.Duration }

func (c *soloClock) Now() time.Duration    { return c.now }
func (c *soloClock) Sleep(d time.Duration) { c.now += max(d, 0) }

func TestSim(t *testing.T) {
	for profile, duplex := range map[sim.Profile]sdr.Duplex{
		sim.HackRF: sdr.HalfDuplex, sim.USRP: sdr.FullDuplex, sim.Monitor: sdr.ReceiveOnly,
	} {
		t.Run(string(profile), func(t *testing.T) {
			conformance.Run(t, func(t *testing.T) conformance.Rig { return simRig(t, profile, duplex) })
		})
	}
}

func simRig(t *testing.T, profile sim.Profile, duplex sdr.Duplex) conformance.Rig {
	const rate = 2 * units.MHz
	clock := new(soloClock)
	air, err := sim.NewAir(sim.Scene{
		Seed:     1,
		PathLoss: units.PathLoss{AtOneMetre: 50},
		Radios:   []sim.Radio{{Name: "radio", Profile: profile}},
		Primaries: []sim.Primary{
			{Name: "pu", Band: units.Band{Center: conformance.Home, Width: rate / 2}, Power: -15, Kind: sim.Continuous},
		},
	}, clock)
	check(t, err)
	open := func(s sdr.Settings) (sdr.Device, error) { return air.Open("radio", s) }
	device, err := open(sdr.Settings{SampleRate: rate, Transmit: true})
	check(t, err)
	check(t, device.Close())
	return conformance.Rig{
		Open: open, Clock: clock, Rate: rate, Duplex: duplex, TXFullScale: device.Info().Nominal.TX,
		SetPrimary: func(on bool) { check(t, air.SetPrimary("pu", on)) },
		Meter: func() conformance.Reading {
			usage, err := air.Referee().Meter("radio")
			check(t, err)
			return conformance.Reading{AirTime: usage.AirTime, Center: usage.Center, Power: usage.Power}
		},
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
