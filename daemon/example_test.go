package daemon_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon"
)

func ExampleSimulation() {
	scenario, err := config.LoadScenario("../examples/scenarios/hidden.toml")
	if err != nil {
		log.Fatal(err)
	}
	summary, err := daemon.Simulation{Scenario: scenario, Log: slog.New(slog.DiscardHandler)}.Run(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(summary.Onsets, "onset,", summary.Violations, "violations")
	// Output: 1 onset, 0 violations
}
