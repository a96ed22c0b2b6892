package experiment

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/coexistd/coexistd/internal/stats"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

// Table I of the paper, with its temperatures read as dBK. The powers that
// follow are far beyond any radio, but only their ratios to the limit matter.
const (
	minSINR                   units.Decibel = 10
	lowestLimit, highestLimit               = 148, 150
	noiseFloor                units.Decibel = 5
	shortestLink, longestLink               = 2, 6 // metres
	pathLossExponent                        = 2
	handover                                = 3500 * time.Microsecond
	narrowestBand, widestBand               = 20 * units.MHz, 50 * units.MHz
)

// What the paper leaves open.
const (
	assumedLinks                 = 20
	assumedSide    units.Metre   = 50
	lossAtOneMetre units.Decibel = 40 // free space at 2.4 GHz
	// The levels reach from well below to well above what any link needs.
	lowestLevel, highestLevel, levelStep units.DBm = 50, 110, 0.5
)

var policies = []solver.Policy{solver.Default, solver.Paper, solver.Random, solver.Conservative, solver.Aggressive}

// A scenario is one licensed channel on a square floor, with the primary
// user's receiver in the middle. Links that can't stay leave the picture.
type scenario struct {
	links     int
	side      units.Metre
	bandwidth units.Hertz
	objective solver.Objective
}

func (s scenario) problem(rng *rand.Rand) *solver.Problem {
	between := func(low, high float64) float64 { return low + (high-low)*rng.Float64() }
	var levels []units.DBm
	for level := lowestLevel; level <= highestLevel; level += levelStep {
		levels = append(levels, level)
	}
	p := &solver.Problem{MinSINR: minSINR, Objective: s.objective}
	limit, noise := units.Kelvin(units.Decibel(between(lowestLimit, highestLimit)).Ratio()), units.Kelvin(noiseFloor.Ratio())
	var transmitters, receivers []units.Position
	for i := range s.links {
		at := units.Position{X: s.side * units.Metre(rng.Float64()), Y: s.side * units.Metre(rng.Float64())}
		length := between(shortestLink, longestLink)
		sin, cos := math.Sincos(between(0, 2*math.Pi))
		transmitters = append(transmitters, at)
		receivers = append(receivers, units.Position{X: at.X + units.Metre(length*cos), Y: at.Y + units.Metre(length*sin)})
		p.Links = append(p.Links, solver.Link{Name: fmt.Sprint("su", i), Channel: "licensed", Levels: levels})
	}
	lossesTo := func(receiver units.Position) (losses []units.Decibel) {
		for _, transmitter := range transmitters {
			losses = append(losses, units.PathLoss{AtOneMetre: lossAtOneMetre, Exponent: pathLossExponent}.Between(transmitter, receiver))
		}
		return losses
	}
	for _, receiver := range receivers {
		p.Loss = append(p.Loss, lossesTo(receiver))
	}
	p.Channels = []solver.Channel{{
		Name: "licensed", Bandwidth: s.bandwidth, Limit: limit, Noise: slices.Repeat([]units.Kelvin{noise}, s.links),
		Protected: []solver.Protected{{Name: "pu", Noise: noise, Loss: lossesTo(units.Position{X: s.side / 2, Y: s.side / 2})}},
	}}
	return p
}

// A reading is a way to count a plan that may break constraints.
type reading struct{ name, title string }

var (
	// nominal is the paper's own sum, y_i, which asks nothing of the receivers.
	nominal  = reading{"nominal", "Nominal: every link above the minimum SINR counts"}
	raw      = reading{"raw", "Raw: links with an overloaded receiver don't count"}
	repaired = reading{"repaired", "Repaired, as the daemon would run it"}
	readings = []reading{nominal, raw, repaired}
)

// An outcome has one entry for each trial.
type outcome struct {
	capacity stats.Sample // Mbit/s on the licensed channel
	overhead stats.Sample // ms: one handover for each link that doesn't work there
	harmed   stats.Sample // 1 if the limit is exceeded at the primary user
}

type treatment struct {
	policy  solver.Policy
	reading reading
}

// measure runs every policy on the same layouts, which depend only on the seed and the trial.
func (s scenario) measure(ctx context.Context, o Options) (map[treatment]outcome, error) {
	outcomes := map[treatment]outcome{}
	for trial := range uint64(o.Trials) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		rng := rand.New(rand.NewPCG(o.Seed, trial))
		p, seed := s.problem(rng), rng.Uint64()
		for _, policy := range policies {
			// The paper's policies run to their end, whatever that takes.
			options := solver.Options{Policy: policy, Work: math.MaxInt64, Seed: seed}
			if policy == solver.Default {
				options.Work = 2 * solver.WorkPerMillisecond
			}
			plan, err := solver.Solve(p, options)
			if err != nil {
				return nil, err
			}
			for _, reading := range readings {
				key := treatment{policy, reading}
				outcomes[key] = outcomes[key].with(p, plan, reading)
			}
		}
	}
	return outcomes, nil
}

func (o outcome) with(p *solver.Problem, plan solver.Plan, r reading) outcome {
	if r == repaired {
		plan = solver.Repair(p, plan)
	}
	failed, harmed := map[string]bool{}, 0.0
	for _, v := range solver.Check(p, plan) {
		if v.Kind == solver.BoundProtected {
			harmed = 1
		} else if v.Kind == solver.BoundSINR || r != nominal {
			failed[v.Name] = true
		}
	}
	var capacity units.BitRate
	var overhead time.Duration
	for _, a := range plan.Links {
		if a.Action == solver.Stay && !failed[a.Name] {
			capacity += a.Rate
		} else {
			overhead += handover
		}
	}
	return outcome{append(o.capacity, float64(capacity)/1e6), append(o.overhead, overhead.Seconds()*1000), append(o.harmed, harmed)}
}
