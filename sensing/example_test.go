package sensing_test

import (
	"fmt"
	"log"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// A carrier is on for a tenth of the second look.
func Example() {
	detector, err := sensing.NewDetector(sensing.Config{SampleRate: 20 * units.MHz, NoiseUncertainty: 1})
	if err != nil {
		log.Fatal(err)
	}
	channel := units.Band{Center: 2437 * units.MHz, Width: 16 * units.MHz}
	random := rand.New(rand.NewPCG(1, 2))

	for _, carrierSamples := range []int{0, 4000} {
		samples := make([]complex64, 40000)
		for i := range samples {
			x := 0.0025 * complex(random.NormFloat64(), random.NormFloat64())
			if i < carrierSamples {
				x += cmplx.Rect(0.1, 2*math.Pi*0.15*float64(i))
			}
			samples[i] = complex64(x)
		}

		detector.Begin(channel.Center)
		detector.Add(iq.View(samples))
		look := detector.Finish(channel)
		fmt.Printf("occupied %v: mean %.0f, burst %.0f, noise %.0f dBFS\n", look.Occupied, look.Power, look.Burst, look.Noise)
	}
	// Output:
	// occupied false: mean -50, burst -50, noise -50 dBFS
	// occupied true: mean -30, burst -20, noise -50 dBFS
}
