package simulation

import (
	"slices"

	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

// A Summary is how a simulation went. Air time, reactions, margins and
// violations are the referee's, measured from the samples radiated.
type Summary struct {
	Version  int            `json:"version"`
	Scenario string         `json:"scenario"`
	Seed     uint64         `json:"seed"`
	Policy   string         `json:"policy"`
	Duration status.Seconds `json:"duration_seconds"`

	Decisions int             `json:"decisions"`
	Handovers int             `json:"handovers"`
	Links     []LinkSummary   `json:"links"`
	Margins   []MarginSummary `json:"margins"`

	// Onsets counts the primary users' arrivals, and Detections the nodes' news of one.
	Onsets          int            `json:"onsets"`
	Detections      uint64         `json:"detections"`
	WorstReaction   status.Seconds `json:"worst_reaction_seconds"`
	AllowedReaction status.Seconds `json:"allowed_reaction_seconds"`

	Violations int `json:"violations"`
	// FirstViolations describes the first few.
	FirstViolations []string `json:"first_violations"`
}

// A LinkSummary is a link's state at the end, and its record.
type LinkSummary struct {
	status.Link
	AirShare  float64 `json:"air_share"`
	Handovers int     `json:"handovers"`
}

// A MarginSummary is how close a protected receiver came to its limit.
type MarginSummary struct {
	Channel  string        `json:"channel"`
	Receiver string        `json:"receiver"`
	Worst    units.Decibel `json:"worst_margin_db"`
}

// Summary sums up what has happened so far.
func (s *Simulation) Summary() Summary {
	snapshot := s.Snapshot()
	s.mu.Lock()
	defer s.mu.Unlock()
	verdict := s.world.Air.Referee().Verdict()
	summary := Summary{
		Version: 1, Scenario: s.scenario.Name, Seed: s.scenario.Seed, Policy: s.scenario.Zone.Solver.Policy,
		Duration: status.SecondsOf(verdict.Elapsed), Decisions: s.decisions,
		Onsets: verdict.Onsets, WorstReaction: status.SecondsOf(verdict.WorstReaction), AllowedReaction: status.SecondsOf(s.world.Reaction),
		Violations: verdict.Violations,

		Links: []LinkSummary{}, Margins: []MarginSummary{}, FirstViolations: []string{},
	}
	for _, n := range snapshot.Nodes {
		summary.Detections += n.Counters.Detections
	}
	if snapshot.Zone != nil {
		for _, l := range snapshot.Zone.Links {
			radio := slices.IndexFunc(verdict.Radios, func(u sim.Usage) bool { return u.Name == Transmitter(l.Name) })
			summary.Links = append(summary.Links, LinkSummary{l, verdict.Radios[radio].Share, s.handovers[l.Name]})
			summary.Handovers += s.handovers[l.Name]
		}
	}
	for _, m := range verdict.Margins {
		summary.Margins = append(summary.Margins, MarginSummary(m))
	}
	for _, v := range verdict.First {
		summary.FirstViolations = append(summary.FirstViolations, v.String())
	}
	return summary
}
