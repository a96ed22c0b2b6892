package pagetest

import (
	"context"
	"log/slog"
	"math"
	"testing"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon"
	"github.com/coexistd/coexistd/daemon/internal/web/webtest"
	"github.com/coexistd/coexistd/examples"
)

// openDemo runs the real demo, with its primary users left to the page's switches.
func openDemo(t *testing.T, links int) *tab {
	scenario, err := config.ParseScenario("demo", []byte(examples.Demo))
	if err != nil {
		t.Fatal(err)
	}
	scenario.Duration, scenario.Links = math.MaxInt64, scenario.Links[:min(links, len(scenario.Links))]
	for i := range scenario.Primaries {
		scenario.Primaries[i].On = []config.Span{{From: 24 * time.Hour, To: 25 * time.Hour}}
	}
	return openLive(t, scenario)
}

// openLive runs a scenario in real time until the test ends, and opens its page.
func openLive(t *testing.T, scenario *config.Scenario) *tab {
	listener := webtest.Listen(t, "")
	ctx, stop := context.WithCancel(t.Context())
	result := make(chan error)
	go func() {
		_, err := daemon.Simulation{Scenario: scenario, RealTime: true, Listener: listener, Log: slog.New(slog.DiscardHandler)}.Run(ctx)
		result <- err
	}()
	t.Cleanup(func() {
		stop()
		if err := <-result; err != nil {
			t.Error("the simulation has failed:", err)
		}
	})
	return open(t, "http://"+listener.Addr().String())
}

func TestTheDemosSwitchAndMute(t *testing.T) {
	p := openDemo(t, 1)
	p.shows("#tiles", "None heard", "1 of 1")
	p.click("[role=switch]")
	p.shows("#tiles", "Present")
	p.shows("#decisions", "primary user on")
	p.until(`$("#protected .good") && $("#map .on") && $("#spectrum .waterfall")`)
	p.click("[role=switch]")
	p.shows("#tiles", "None heard")
	p.click("#mute")
	p.shows("#notices", "transmits nothing")
	p.shows("#tiles", "0 of 1")
}
