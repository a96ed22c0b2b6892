package fleet

import (
	"log/slog"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/coordinator"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/units"
)

// maybe sets a field to one of some values, now and then.
func maybe[T any](random *rand.Rand, field *T, values ...T) {
	if random.IntN(8) == 0 {
		*field = values[random.IntN(len(values))]
	}
}

// spoil takes some of a Report's fields to extremes. It hears no primary user, which would rightly mute others.
func spoil(random *rand.Rand, r *protocol.Report) {
	p, o, spans := &r.Profile, &r.Observations[0], []time.Duration{0, 1, time.Microsecond, time.Minute, time.Hour}
	maybe(random, &p.Role, protocol.Receiver, protocol.Monitor)
	maybe(random, &p.Link, "", " ", "pu", strings.Repeat("x", 256))
	maybe(random, &p.Home, "", "nowhere")
	maybe(random, &p.Weight, -1, 0, 1e-300, 1e-6, 1e6, 1e7, math.MaxFloat64)
	maybe(random, &p.Position, nil, &units.Position{}, &units.Position{X: 1e9, Y: -1e9, Z: 1e9}, &units.Position{X: 1e300})
	maybe(random, &p.Levels.Max, -1e300, -300, 300, 301)
	maybe(random, &p.Levels.Step, -1, 0, 5e-324, 1e-9, 1e300)
	maybe(random, &p.Levels.Count, 0, 1, 4096)
	maybe(random, &p.Losses, nil, map[string]units.Decibel{"bad": -200, "pu": 1000}, map[string]units.Decibel{"bad": 1000, "good": 1000}, map[string]units.Decibel{"bad": 1e300}, map[string]units.Decibel{"bad": 20, "pu": -201})
	maybe(random, &p.GrantLifetime, math.MinInt64, math.MaxInt64)
	for _, span := range []*time.Duration{&p.Needs.Period, &p.Needs.Look, &p.Needs.Retune, &p.Needs.Cycle.Check, &p.Needs.Cycle.Stagger, &p.Needs.Cycle.FarRetune, &p.Turnaround, &o.Age, &o.CheckAge} {
		maybe(random, span, spans...)
	}
	maybe(random, &p.Needs.LongEvery, 1, 1e6)
	maybe(random, &p.Needs.Cycle.BackupEvery, 1, 1e6)
	maybe(random, &r.ClockError, 0, maxReading)
	maybe(random, &o.Temperature, 0, 5e-324, maxMagnitude)
	maybe(random, &o.Noise, 0, maxMagnitude)
	maybe(random, &o.Band.Width, 1, 1e15)
}

func TestNoReportTakesTheZoneDown(t *testing.T) {
	zone := config.Zone{
		Channels:      []config.Channel{{Name: "home", Band: home, Limit: 3e7, Protected: []config.Protected{{Name: "pu", Noise: 290, Position: &units.Position{}}}}},
		Solver:        config.Solver{TimeLimit: time.Millisecond, MinSINR: 10, Horizon: time.Second},
		Losses:        config.Losses{Model: &units.PathLoss{AtOneMetre: 40, Exponent: 10}},
		GrantLifetime: time.Second, MaxClockError: 2 * time.Millisecond,
	}
	accepted := 0
	for seed := range uint64(1500) {
		reports := map[string]*protocol.Report{}
		for _, name := range []string{"good", "bad"} {
			r := sampleReport()
			r.Node, r.Profile.Link, r.Profile.Losses = name, name, map[string]units.Decibel{name: 25, "pu": 40}
			r.Applied, r.Observations[0].Occupied = protocol.GrantID{}, name == "good" && seed%2 == 0
			reports[name] = &r
		}
		if spoil(rand.New(rand.NewPCG(seed, 0)), reports["bad"]); checkReport(reports["bad"]) != nil {
			continue
		}
		accepted++

		var virtual clock.Virtual
		var errors strings.Builder
		var last protocol.Grant
		service := coordinator.NewService(coordinator.Options{
			Settings: coordinator.Settings{Zone: zone}, Clock: &virtual, Go: virtual.Go, Lease: coordinator.Sole{},
			Log: slog.New(slog.NewTextHandler(&errors, &slog.HandlerOptions{Level: slog.LevelError})),
			Send: func(g protocol.Grant) {
				if reports[g.Node].Applied = g.ID; g.Node == "good" {
					last = g
				}
			},
		})
		virtual.Go(func() { _ = service.Run() }) // it has no policy to fail
		for range 8 {
			for _, r := range []*protocol.Report{reports["good"], reports["bad"]} {
				r.Seq, r.SentAt, r.ZoneTime = r.Seq+1, virtual.Now(), virtual.Now()
				service.Deliver(*r)
			}
			virtual.RunFor(10 * time.Millisecond)
		}
		state := service.Status()
		service.Stop()
		virtual.Run()

		// A link that is worth more may take the other's place, but then it must be on air itself.
		served := last.Transmit || state.Links[0].Transmitting
		if err := checkGrant(&last); err != nil || errors.Len() > 0 || !served || last.Schedule.Period > time.Second {
			t.Fatalf("seed %d: %v %s\nafter %+v,\nthe other has %+v", seed, err, &errors, *reports["bad"], last)
		}
	}
	if accepted < 500 {
		t.Errorf("the wire accepted only %d", accepted)
	}
}
