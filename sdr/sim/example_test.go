package sim_test

import (
	"errors"
	"fmt"
	"log"
	"slices"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

// instantClock makes one goroutine's waits take no time.
type instantClock struct{ now time.Duration }

func (c *instantClock) Now() time.Duration    { return c.now }
func (c *instantClock) Sleep(d time.Duration) { c.now += d }

// A radio that never listens goes on transmitting when a primary arrives.
func Example() {
	band := units.Band{Center: 2437 * units.MHz, Width: units.MHz}
	air, err := sim.NewAir(sim.Scene{
		PathLoss: units.PathLoss{AtOneMetre: 40, Exponent: 2},
		Radios:   []sim.Radio{{Name: "deaf", Profile: sim.USRP, MaxPower: 10}},
		Primaries: []sim.Primary{{
			Name: "access point", Position: units.Position{X: 12}, Band: band, Power: 15, Kind: sim.WiFi,
			Schedule: []sim.Span{{From: 50 * time.Millisecond, To: 90 * time.Millisecond}},
		}},
		Channels: []sim.Channel{{
			Name: "home", Band: band, Limit: units.DBm(-70).Watts().Temperature(band.Width),
			Protected: []sim.Protected{{Name: "laptop", Position: units.Position{X: 10}}},
		}},
		Reaction: 20 * time.Millisecond,
	}, new(instantClock))
	if err != nil {
		log.Fatal(err)
	}

	radio, err := air.Open("deaf", sdr.Settings{SampleRate: units.MHz, Transmit: true})
	if err != nil {
		log.Fatal(err)
	}
	carrier := slices.Repeat([]complex64{1}, 100_000)
	if err := errors.Join(radio.Key(band.Center, 70), radio.Write(carrier), radio.Drain(), radio.Close()); err != nil {
		log.Fatal(err)
	}

	verdict := air.Referee().Verdict()
	fmt.Println(verdict.Radios[0].AirTime, "on the air at", verdict.Radios[0].Power)
	for _, violation := range verdict.First {
		fmt.Println(violation.Rule, "from", violation.From, "to", violation.To)
	}
	// Output:
	// 100ms on the air at 0 dBm
	// harms-primary from 70ms to 90ms
}
