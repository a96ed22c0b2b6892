package simulation

import (
	"fmt"
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/mask"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/internal/trace"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

// A Tracer cuts a Simulation into the Steps of a trace. It belongs to Run's goroutine.
type Tracer struct {
	sim    *Simulation
	length time.Duration
	emit   func(trace.Step)

	// The Step under way began at from, with these totals by link and by primary user.
	from, now time.Duration
	totals    []total
	records   []sim.Record
	// on names the primary users that were on as it began.
	on []string
	// peaks is its interference so far, by channel.
	peaks []units.Watt
}

// NewTracer returns a Tracer for a Simulation at time zero.
func NewTracer(s *Simulation, length time.Duration, emit func(trace.Step)) (*Tracer, error) {
	if length <= 0 || length%stride != 0 {
		return nil, fmt.Errorf("the step of a trace is %v, but must be %v or a multiple of that", length, stride)
	}
	return &Tracer{
		sim: s, length: length, emit: emit, totals: make([]total, len(s.scenario.Links)),
		records: make([]sim.Record, len(s.scenario.Primaries)), peaks: make([]units.Watt, len(s.scenario.Zone.Channels)),
	}, nil
}

// Advance must follow each stride.
func (t *Tracer) Advance(now time.Duration) {
	t.now = now
	t.measureInterference()
	if now-t.from >= t.length {
		t.Flush()
	}
}

// measureInterference takes the links that radiate at this instant.
func (t *Tracer) measureInterference() {
	s := t.sim
	s.mu.Lock()
	defer s.mu.Unlock()
	channels, sums := s.scenario.Zone.Channels, map[*config.Protected]units.Watt{}
	for _, l := range s.scenario.Links {
		u := s.meters[Transmitter(l.Name)].usage()
		from := slices.IndexFunc(channels, func(c config.Channel) bool { return c.Name == u.Channel })
		if u.Last < t.now || from < 0 {
			continue
		}
		for c, into := range channels {
			share := units.Watt(mask.Share(channels[from].Band, into.Band, s.scenario.Zone.Solver.ACLR))
			for i := range into.Protected {
				p := &into.Protected[i]
				sums[p] += share * u.Power.Add(-s.world.Air.Loss(u.Name, p.Name)).Watts()
				t.peaks[c] = max(t.peaks[c], sums[p])
			}
		}
	}
}

// Flush ends the Step under way, if any time has passed in it.
func (t *Tracer) Flush() {
	if t.now > t.from {
		t.emit(t.step(t.sim.Snapshot()))
		t.from = t.now
	}
}

func (t *Tracer) step(snapshot status.Snapshot) trace.Step {
	s := t.sim
	s.mu.Lock()
	defer s.mu.Unlock()
	step, length := trace.Step{From: t.from, To: t.now}, t.now-t.from
	for i, l := range s.scenario.Links {
		m := s.meters[Transmitter(l.Name)]
		total := m.total()
		link := trace.Link{
			Name: l.Name, Channel: m.channel, Rate: total.meanRate(t.totals[i], length),
			AirShare: float64(total.airTime-t.totals[i].airTime) / float64(length),
		}
		if link.AirShare > 0 {
			link.Channel, link.Power = m.order.Channel, new(m.order.Power)
		}
		step.Links, t.totals[i] = append(step.Links, link), total
	}
	for i, record := range s.world.Air.Referee().Verdict().Primaries {
		// A stay opens with a burst, so one that began in this Step has added air time.
		on := slices.Contains(t.on, record.Name) || record.AirTime > t.records[i].AirTime
		step.Primaries = append(step.Primaries, trace.Primary{Name: record.Name, On: on, Harmed: record.Harmed - t.records[i].Harmed})
		t.records[i] = record
	}
	t.on = s.world.Air.PrimariesOn()
	for i, c := range s.scenario.Zone.Channels {
		channel := trace.Channel{Name: c.Name, Limit: c.Limit.Power(c.Band.Width).DBm(), Detections: detections(snapshot.Nodes, c.Name)}
		if t.peaks[i] > 0 {
			channel.Interference = new(t.peaks[i].DBm())
		}
		step.Channels, t.peaks[i] = append(step.Channels, channel), 0
	}
	return step
}

func detections(nodes []status.Node, channel string) (count int) {
	for _, n := range nodes {
		if slices.ContainsFunc(n.Channels, func(c status.Channel) bool { return c.Name == channel && c.Occupied }) {
			count++
		}
	}
	return count
}
