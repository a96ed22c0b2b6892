package sdr_test

import (
	"fmt"
	"log"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

// instantClock makes one goroutine's waits take no time.
type instantClock struct{ now time.Duration }

func (c *instantClock) Now() time.Duration    { return c.now }
func (c *instantClock) Sleep(d time.Duration) { c.now += d }

// A radio measures the power at its input. Only the opening depends on the back
// end: for hardware it is soapy.Open("driver=uhd", settings, nil).
func Example() {
	channel := units.Band{Center: 2437 * units.MHz, Width: units.MHz}
	air, err := sim.NewAir(sim.Scene{
		Radios:    []sim.Radio{{Name: "bench", Profile: sim.USRP}},
		Primaries: []sim.Primary{{Name: "source", Band: channel, Power: -20, Kind: sim.Continuous, Schedule: []sim.Span{{To: sim.Forever}}}},
		Losses:    []sim.Loss{{From: "source", To: "bench", Loss: 40}},
	}, new(instantClock))
	if err != nil {
		log.Fatal(err)
	}
	radio, err := air.Open("bench", sdr.Settings{SampleRate: 2 * units.MHz})
	if err != nil {
		log.Fatal(err)
	}

	if err := radio.Listen(channel.Center); err != nil {
		log.Fatal(err)
	}
	samples := make([]complex64, 20000)
	for n := 0; n < len(samples); {
		block, err := radio.Read(len(samples) - n)
		if err != nil {
			log.Fatal(err)
		}
		n += len(iq.Decode(samples[n:], block))
	}

	var energy float64
	for _, x := range samples {
		energy += float64(real(x)*real(x) + imag(x)*imag(x))
	}
	level := units.FromMeanSquare(energy / float64(len(samples)))
	fmt.Printf("%.0f dBFS is %.0f dBm\n", level, level.DBm(radio.Info().Nominal.RX))
	if err := radio.Close(); err != nil {
		log.Fatal(err)
	}
	// Output: -23 dBFS is -60 dBm
}
