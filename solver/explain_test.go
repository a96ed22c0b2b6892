package solver_test

import (
	"testing"

	"github.com/coexistd/coexistd/solver"
)

func TestTheShortfallIsWhatALinkLacksOnItsBestChannel(t *testing.T) {
	p := parse(t, validJSON)
	p.Loss[1][1] = 90
	home := solve(t, p, brief).Links[1]
	better, worse := p.Channels[0], p.Channels[0]
	better.Name, better.Limit, worse.Name, worse.Limit = "better", better.Limit/10, "worse", worse.Limit*10
	p.Channels = append(p.Channels, better, worse)
	best := solve(t, p, brief).Links[1]
	if gain := home.Shortfall - best.Shortfall; best.Bound.Kind != solver.BoundSINR || gain < 9.99 || gain > 10.01 {
		t.Fatalf("at home: %v; with a channel whose limit is 10 dB lower: %v", home, best)
	}
	p.Loss[1][1] = 90 - best.Shortfall + 0.1
	if got := solve(t, p, brief).Links[1].Reason(); got != "no level reaches the minimum SINR: the highest is 0.1 dB short" {
		t.Errorf("with a little too little: %s", got)
	}
	p.Loss[1][1] = 90 - best.Shortfall
	if got := solve(t, p, brief).Links[1].Bound; got.Kind == solver.BoundSINR {
		t.Errorf("with the shortfall made up: %v", got)
	}
}
