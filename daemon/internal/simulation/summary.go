package simulation

import (
	"slices"

	"github.com/coexistd/coexistd/config"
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

	Decisions int              `json:"decisions"`
	Planning  status.Planning  `json:"planning"`
	Handovers int              `json:"handovers"`
	Links     []LinkSummary    `json:"links"`
	Margins   []MarginSummary  `json:"margins"`
	Primaries []PrimarySummary `json:"primaries"`

	// Onsets counts the primary users' visits, and Detections the nodes' news of one.
	Onsets     int    `json:"onsets"`
	Detections uint64 `json:"detections"`
	// WorstReaction is to a busy primary user. For sparse ones, see Primaries.
	WorstReaction   status.Seconds `json:"worst_reaction_seconds"`
	AllowedReaction status.Seconds `json:"allowed_reaction_seconds"`

	Violations int `json:"violations"`
	// Causes says how the first primary users came to be harmed, and FirstViolations describes the first few.
	Causes          []string `json:"causes"`
	FirstViolations []string `json:"first_violations"`

	// FirstRepairs and FirstFallbacks describe the first few of what Planning counts
	// for the user's own policy, as far as they led to a decision.
	FirstRepairs   []string `json:"first_repairs,omitempty"`
	FirstFallbacks []string `json:"first_fallbacks,omitempty"`
}

// Fallbacks counts the times that the default policy answered in place of the user's own.
func (s Summary) Fallbacks() (count uint64) {
	for _, n := range s.Planning.Fallbacks {
		count += n
	}
	return count
}

// A LinkSummary is a link's state at the end, and its record.
type LinkSummary struct {
	status.Link
	AirShare  float64 `json:"air_share"`
	Handovers int     `json:"handovers"`
	// MeanRate is the granted rate, B·log2(1 + received power / limit), averaged over
	// the whole run. All time in which the link radiated nothing counts as zero:
	// its start, quiet periods, checks, handovers, being muted, and an idle source.
	MeanRate units.BitRate `json:"mean_rate_bps"`
}

// A MarginSummary is how close a protected receiver came to its limit.
type MarginSummary struct {
	Channel  string        `json:"channel"`
	Receiver string        `json:"receiver"`
	Worst    units.Decibel `json:"worst_margin_db"`
}

// A PrimarySummary is how a primary user has fared. Graces make no difference to it.
type PrimarySummary struct {
	Name   string `json:"name"`
	Visits int    `json:"visits"`
	// Heard counts the visits that some node heard. The detection times are those of the first and the slowest.
	Heard          int             `json:"heard"`
	FirstDetection *status.Seconds `json:"first_detection_seconds"`
	WorstDetection *status.Seconds `json:"worst_detection_seconds"`
	AirTime        status.Seconds  `json:"air_seconds"`
	// HarmedShare is the share of its air time in which its limit was not kept.
	HarmedShare float64 `json:"harmed_share"`
	// UnsafeOnceHeard is the same share of its stay after each visit's first detection, gaps between bursts included.
	UnsafeOnceHeard float64 `json:"unsafe_share_once_heard"`
}

func summarize(r sim.Record) PrimarySummary {
	p := PrimarySummary{
		Name: r.Name, Visits: r.Visits, Heard: r.Heard, AirTime: status.SecondsOf(r.AirTime),
		HarmedShare: float64(r.Harmed) / float64(max(r.AirTime, 1)), UnsafeOnceHeard: float64(r.UnsafeOnceHeard) / float64(max(r.StayOnceHeard, 1)),
	}
	if r.Heard > 0 {
		p.FirstDetection, p.WorstDetection = new(status.SecondsOf(r.FirstDetection)), new(status.SecondsOf(r.WorstDetection))
	}
	return p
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
		Onsets: verdict.Onsets, AllowedReaction: status.SecondsOf(s.world.Reaction),
		Violations: verdict.Violations, FirstRepairs: slices.Clone(s.repairs), FirstFallbacks: slices.Clone(s.fallbacks),

		Links: []LinkSummary{}, Margins: []MarginSummary{}, FirstViolations: []string{},
		Primaries: []PrimarySummary{}, Causes: append([]string{}, verdict.Causes...),
	}
	for _, record := range verdict.Primaries {
		summary.Primaries = append(summary.Primaries, summarize(record))
		summary.WorstReaction = max(summary.WorstReaction, status.SecondsOf(record.WorstBusyReaction))
	}
	for _, n := range snapshot.Nodes {
		summary.Detections += n.Counters.Detections
	}
	if snapshot.Zone != nil {
		if summary.Planning = snapshot.Zone.Planning; summary.Planning.Fallbacks != nil {
			summary.Policy = config.ExternalPolicy
		}
		for _, l := range snapshot.Zone.Links {
			m := s.meters[Transmitter(l.Name)]
			summary.Links = append(summary.Links, LinkSummary{
				Link: l, AirShare: m.usage().Share, Handovers: s.handovers[l.Name], MeanRate: m.total().meanRate(total{}, verdict.Elapsed),
			})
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
