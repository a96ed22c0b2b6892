package node

import (
	"log/slog"
	"testing"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/daemon/internal/radios"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

var (
	home   = units.Band{Center: 2437 * units.MHz, Width: 800 * units.KHz}
	backup = units.Band{Center: 2462 * units.MHz, Width: 800 * units.KHz}
)

// A rig is a node on simulated air, and a coordinator that grants what the test tells it to.
type rig struct {
	t      *testing.T
	clock  *clock.Virtual
	air    *sim.Air
	cfg    *config.Config
	source Source
	// tuneDelay makes the radio slower to retune than it says, and garble spoils what it receives.
	tuneDelay time.Duration
	garble    func(iq.Block)
	node      *Node
	err       error

	order protocol.Order
	// tamper edits each Grant, which is dropped if it returns false.
	tamper func(*protocol.Grant) bool
	delay  time.Duration
	report protocol.Report
	seq    uint64
}

func newRig(t *testing.T, profile sim.Profile) *rig {
	r := &rig{t: t, clock: &clock.Virtual{}, order: protocol.Order{Channel: "home", Band: home, Transmit: true, Power: -5}}
	r.cfg = &config.Config{
		Node:     config.Node{Name: "node", Role: config.Transmitter, Link: "link", Home: "home"},
		Radio:    &config.Radio{SampleRate: units.MHz},
		Transmit: config.Transmit{Enabled: true, Level: -12, MaxPower: -5},
		Sensing:  config.Sensing{NoiseUncertainty: 1, Dwell: time.Millisecond, Release: 500 * time.Millisecond},
		Zone: config.Zone{
			Channels:      []config.Channel{{Name: "home", Band: home, Limit: 1e7}, {Name: "backup", Band: backup, Limit: 1e7}},
			GrantLifetime: time.Second, MaxClockError: 2 * time.Millisecond,
		},
	}
	var err error
	r.air, err = sim.NewAir(sim.Scene{
		Radios:    []sim.Radio{{Name: "node", Profile: profile, MaxPower: -5}},
		Primaries: []sim.Primary{{Name: "home", Band: home, Power: -80, Kind: sim.Continuous}, {Name: "backup", Band: backup, Power: -80, Kind: sim.Continuous}},
		Losses:    []sim.Loss{{From: "home", To: "node"}, {From: "backup", To: "node"}},
	}, r.clock)
	if err != nil {
		t.Fatal(err)
	}
	if err := radios.Calibrate(r.cfg, radios.On(r.air, "node")); err != nil {
		t.Fatal(err)
	}
	return r
}

// start runs the node for a second, which is enough to get on air.
func (r *rig) start() *rig {
	r.node = New(Options{Config: r.cfg, Clock: r.clock, Log: slog.New(slog.DiscardHandler), Open: r.open, Send: r.answer, Source: r.source})
	r.clock.Go(func() { r.err = r.node.Run() })
	r.t.Cleanup(func() {
		r.node.Stop()
		r.clock.Run()
	})
	r.clock.RunFor(time.Second)
	return r
}

func (r *rig) open(s sdr.Settings) (sdr.Device, error) {
	device, err := radios.On(r.air, "node")(s)
	return &flawedRadio{Device: device, rig: r}, err
}

type flawedRadio struct {
	sdr.Device
	rig    *rig
	center units.Hertz
}

func (s *flawedRadio) Listen(center units.Hertz) error {
	if center != s.center {
		s.rig.clock.Sleep(s.rig.tuneDelay)
	}
	s.center = center
	return s.Device.Listen(center)
}

func (s *flawedRadio) Read(limit int) (iq.Block, error) {
	block, err := s.Device.Read(limit)
	if s.rig.garble != nil {
		s.rig.garble(block)
	}
	return block, err
}

func (r *rig) answer(report protocol.Report) {
	r.report = report
	r.seq++
	now := r.clock.Now()
	g := protocol.Grant{
		Node: report.Node, ID: protocol.GrantID{Epoch: 2, Seq: r.seq}, Expires: report.SentAt + time.Second,
		Echo:     protocol.Echo{ReportSent: report.SentAt, ReportReceived: now, GrantSent: now},
		Schedule: report.Profile.Needs, Guard: 100 * time.Microsecond, Tolerance: 100 * time.Microsecond, Order: r.order,
	}
	if r.tamper == nil || r.tamper(&g) {
		r.clock.After(r.delay, func() { r.node.Deliver(g) })
	}
}

func (r *rig) startPrimary(name string) {
	if err := r.air.SetPrimary(name, true); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) meter() sim.Usage { return r.air.Referee().Verdict().Radios[0] }

// silentAfter runs for three seconds, and returns how far into them the radio last radiated.
func (r *rig) silentAfter() time.Duration {
	from := r.clock.Now()
	r.clock.RunFor(3 * time.Second)
	return r.meter().Last - from
}

func (r *rig) expectOnAir() *rig {
	r.t.Helper()
	if last := r.meter().Last; last == 0 || r.clock.Now()-last > 200*time.Millisecond {
		r.t.Fatalf("not on air: %s (%v)", r.node.Status().Silence, r.err)
	}
	return r
}
