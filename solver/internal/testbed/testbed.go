// Package testbed owns the random problems that the solver is tested and
// benchmarked on: links of 2 to 6 m scattered over a square floor, on whose
// first channel a primary user has just appeared.
package testbed

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

// Problem returns the problem for a seed. The seed also draws how crowded the
// floor is, the path loss exponent and the limit.
func Problem(links, channels int, seed uint64) *solver.Problem {
	rng := rand.New(rand.NewPCG(seed, uint64(links<<8|channels)))
	between := func(low, high float64) float64 { return low + (high-low)*rng.Float64() }
	side := between(7, 27) * math.Sqrt(float64(links))
	anywhere := func() units.Position {
		return units.Position{X: units.Metre(between(0, side)), Y: units.Metre(between(0, side))}
	}
	path := units.PathLoss{AtOneMetre: 40, Exponent: between(2, 3)}
	limit := []units.Kelvin{1e5, 2e5, 4e5}[rng.IntN(3)]

	p := &solver.Problem{MinSINR: 10, Handover: 3500 * time.Microsecond, Horizon: 100 * time.Millisecond}
	var transmitters []units.Position
	for i := range links {
		link := solver.Link{Name: fmt.Sprint("su", i), Channel: "ch1"}
		for level, top := units.DBm(-30), units.DBm(5+5*rng.IntN(2)); level <= top; level++ {
			link.Levels = append(link.Levels, level)
		}
		p.Links, transmitters = append(p.Links, link), append(transmitters, anywhere())
	}
	lossesTo := func(receiver units.Position) []units.Decibel {
		losses := make([]units.Decibel, links)
		for j, transmitter := range transmitters {
			const shadowing = 3 // dB
			loss := float64(max(path.AtOneMetre, path.Between(transmitter, receiver))) + shadowing*rng.NormFloat64()
			losses[j] = units.Decibel(math.Round(loss*10) / 10)
		}
		return losses
	}
	for _, at := range transmitters {
		length := between(2, 6)
		sin, cos := math.Sincos(between(0, 2*math.Pi))
		p.Loss = append(p.Loss, lossesTo(units.Position{X: at.X + units.Metre(length*cos), Y: at.Y + units.Metre(length*sin)}))
	}
	for c := range channels {
		channel := solver.Channel{Name: fmt.Sprint("ch", 1+5*c), Bandwidth: 20 * units.MHz, Limit: limit}
		loudest := 3000.0
		if c == 0 {
			loudest = 0.3 * float64(limit)
			for r := range 1 + links/16 {
				channel.Protected = append(channel.Protected, solver.Protected{Name: fmt.Sprint("pu", r), Noise: 1200, Loss: lossesTo(anywhere())})
			}
		}
		for range links {
			channel.Noise = append(channel.Noise, units.Kelvin(math.Round(between(1000, loudest))))
		}
		p.Channels = append(p.Channels, channel)
	}
	return p
}
