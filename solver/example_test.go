package solver_test

import (
	"fmt"
	"log"
	"time"

	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

// A primary user has appeared on the home channel, close to the link "near".
func Example() {
	levels := []units.DBm{-20, -15, -10, -5, 0}
	problem := &solver.Problem{
		MinSINR: 10, Handover: 3500 * time.Microsecond, Horizon: 100 * time.Millisecond,
		Channels: []solver.Channel{
			{
				Name: "home", Bandwidth: 20 * units.MHz, Limit: 2e5, Noise: []units.Kelvin{3e4, 3e4},
				Protected: []solver.Protected{{Name: "pu", Noise: 1200, Loss: []units.Decibel{45, 65}}},
			},
			{Name: "backup", Bandwidth: 20 * units.MHz, Limit: 2e5, Noise: []units.Kelvin{1500, 1500}},
		},
		Links: []solver.Link{
			{Name: "near", Channel: "home", Levels: levels},
			{Name: "far", Channel: "home", Levels: levels},
		},
		Loss: [][]units.Decibel{{50, 55}, {55, 48}},
	}
	plan, err := solver.Solve(problem, solver.Options{TimeLimit: time.Second})
	if err != nil {
		log.Fatal(err)
	}
	for _, link := range plan.Links {
		fmt.Printf("%s: %s, %v on %s, bound by %v\n", link.Name, link.Action, link.Power, link.Channel, link.Bound)
	}
	fmt.Println("margin:", plan.Margins[0].Margin, "violations:", len(solver.Check(problem, plan)))
	// Output:
	// near: move, 0 dBm on backup, bound by its highest level
	// far: stay, -10 dBm on home, bound by limit at protected receiver pu on home
	// margin: 2.38 dB violations: 0
}
