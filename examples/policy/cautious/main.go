// Cautious runs a scenario with a policy in Go, which keeps 6 dB more in hand
// for each protected receiver than the default does.
//
//	go run ./examples/policy/cautious examples/scenarios/visits.toml
package main

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"os"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon"
	"github.com/coexistd/coexistd/solver"
)

func cautious(ctx context.Context, p *solver.Problem) (solver.Plan, error) {
	for _, channel := range p.Channels { // p is a copy, so it may be changed
		for _, receiver := range channel.Protected {
			for i := range receiver.Loss {
				receiver.Loss[i] -= 6
			}
		}
	}
	return solver.SolveContext(ctx, p, solver.Options{Work: 5 * solver.WorkPerMillisecond})
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: cautious SCENARIO")
	}
	scenario, err := config.LoadScenario(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	slog.SetLogLoggerLevel(slog.LevelWarn)
	summary, err := daemon.Simulation{Scenario: scenario, Policy: cautious}.Run(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	for _, l := range summary.Links {
		fmt.Println(l.Name, l.MeanRate)
	}
	for _, m := range summary.Margins {
		fmt.Println(m.Receiver, "stayed", m.Worst, "under its limit")
	}
}
