package main

import (
	"slices"
	"testing"
	"time"

	"github.com/coexistd/coexistd/config"
)

func TestTheDemoRepeatsEverySchedule(t *testing.T) {
	span := func(from, to time.Duration) config.Span {
		return config.Span{From: from * time.Second, To: to * time.Second}
	}
	accessPoint := config.Primary{On: []config.Span{span(1, 8)}, Busy: []config.Span{span(2, 3)}}
	s := &config.Scenario{
		Duration:   10 * time.Second,
		Primaries:  []config.Primary{accessPoint, {On: []config.Span{span(1, 60)}, Busy: accessPoint.Busy}},
		Neighbours: []config.Primary{accessPoint},
	}
	repeat(s)
	for _, p := range []config.Primary{s.Primaries[0], s.Neighbours[0]} {
		if !slices.Contains(p.On, span(21, 28)) || !slices.Contains(p.Busy, span(22, 23)) {
			t.Errorf("%d spans on and %d busy", len(p.On), len(p.Busy))
		}
	}
	if p := s.Primaries[1]; len(p.On) != 1 || !slices.Contains(p.Busy, span(22, 23)) {
		t.Errorf("a stay that outlasts the scenario: %d spans on and %d busy", len(p.On), len(p.Busy))
	}
}
