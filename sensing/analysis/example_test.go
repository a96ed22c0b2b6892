package analysis_test

import (
	"fmt"
	"log"
	"math/cmplx"
	"math/rand/v2"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/analysis"
)

// A carrier is on from sample 8000 to sample 12000.
func Example() {
	random := rand.New(rand.NewPCG(1, 2))
	samples := make([]complex64, 40000)
	for i := range samples {
		x := 0.0022 * complex(random.NormFloat64(), random.NormFloat64())
		if i >= 8000 && i < 12000 {
			x += cmplx.Rect(0.1, float64(i))
		}
		samples[i] = complex64(x)
	}

	analyzer := analysis.New()
	if err := analyzer.Add(iq.View(samples)); err != nil {
		log.Fatal(err)
	}
	result, err := analyzer.Finish()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("noise %.0f dBFS, duty cycle %.2f\n", result.Noise, result.DutyCycle())
	for _, burst := range result.Bursts {
		fmt.Printf("%d to %d at %.0f dBFS\n", burst.Start, burst.End, burst.Power)
	}
	// Output:
	// noise -50 dBFS, duty cycle 0.10
	// 8000 to 12000 at -20 dBFS
}
