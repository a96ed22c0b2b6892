// Package frontend owns the daemon as people and Prometheus see it: the page,
// the API, the metrics and the operator's mute.
package frontend

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/control"
	"github.com/coexistd/coexistd/daemon/internal/metrics"
	"github.com/coexistd/coexistd/daemon/internal/throttle"
	"github.com/coexistd/coexistd/daemon/internal/web"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/internal/lifecycle"
	"github.com/coexistd/coexistd/internal/status"
)

// A Backend is what a front end shows and controls: a host or a simulation.
type Backend interface {
	Snapshot() status.Snapshot
	Spectra() []status.Spectrum
	SetOperatorMute(muted bool)
	SetPrimary(name string, on bool) error
}

// A FrontEnd outlives the hosts that reloads put behind it.
type FrontEnd struct {
	log, warnings *slog.Logger
	started       time.Time
	metrics       *metrics.Metrics
	web           *web.Server
	observers     []status.Observer
	decisions     atomic.Uint64

	// controlMu orders changes of the backend and of the operator's mute.
	controlMu sync.Mutex
	// marker keeps the operator's mute; it is nil in a simulation.
	marker  *MuteMarker
	backend atomic.Pointer[Backend]
	muted   atomic.Bool

	faultMu sync.Mutex
	faults  map[status.Fault]uint64
}

// New returns a FrontEnd, which needs a Show before anything else.
func New(log *slog.Logger) *FrontEnd {
	f := &FrontEnd{log: log, started: time.Now(), faults: map[status.Fault]uint64{}, warnings: throttle.Logger(log, clock.Real{})}
	for _, kind := range status.Faults {
		f.faults[kind] = 0
	}
	f.metrics = metrics.New(f.Snapshot)
	f.web = web.New(f, f.metrics.Handler(), log)
	f.observers = []status.Observer{f.metrics, f.web}
	return f
}

// Show puts a backend behind the front end, under the operator's mute as it stands.
func (f *FrontEnd) Show(b Backend) {
	f.controlMu.Lock()
	defer f.controlMu.Unlock()
	b.SetOperatorMute(f.muted.Load())
	f.backend.Store(&b)
}

func (f *FrontEnd) current() Backend { return *f.backend.Load() }

// Serve returns the Part that answers HTTP requests.
func (f *FrontEnd) Serve(listener net.Listener, webConfig string) (lifecycle.Part, error) {
	return f.web.Serve(listener, webConfig)
}

// ReloadWith lets clients ask for a reload. Call it before Serve.
func (f *FrontEnd) ReloadWith(reload web.Reloader) { f.web.ReloadWith(reload) }

// Observe adds an observer, before any control loop runs.
func (f *FrontEnd) Observe(o status.Observer) { f.observers = append(f.observers, o) }

// KeepMuteIn takes the operator's mute from a marker, and stores its changes there.
func (f *FrontEnd) KeepMuteIn(marker MuteMarker) {
	f.marker = &marker
	if f.muted.Store(marker.Exists()); f.muted.Load() {
		f.log.Warn(`the operator's mute is set: nothing is transmitted until "coexistd unmute"`, "marker", marker.path())
	}
}

// Hooks returns what tells the observers of the control loops' events.
func (f *FrontEnd) Hooks() control.Hooks {
	return control.Hooks{
		Changed: f.web.Changed,
		Solved: func(took time.Duration) {
			for _, o := range f.observers {
				o.Solved(took)
			}
		},
		Reacted: func(node string, took time.Duration) {
			for _, o := range f.observers {
				o.Reacted(node, took)
			}
		},
		Decided: func(d status.Decision) {
			d.Time, d.Uptime = time.Now(), status.SecondsOf(time.Since(f.started))
			f.Publish(d)
		},
	}
}

// Publish numbers a decision and passes it on.
func (f *FrontEnd) Publish(d status.Decision) status.Decision {
	d.Serial = f.decisions.Add(1)
	for _, o := range f.observers {
		o.Decided(d)
	}
	return d
}

// Fault counts and logs a failure that the daemon carries on after.
func (f *FrontEnd) Fault(kind status.Fault, message string, err error) {
	f.faultMu.Lock()
	defer f.faultMu.Unlock()
	f.faults[kind]++
	// What an operator has just asked for is always answered.
	log := f.warnings
	if kind == status.ReloadFault || kind == status.StateFault {
		log = f.log
	}
	log.Error(message, "error", err)
}

// Snapshot returns the state of the process.
func (f *FrontEnd) Snapshot() status.Snapshot {
	s := f.current().Snapshot()
	if s.OperatorMute = f.muted.Load(); s.Uptime == 0 {
		s.Uptime = status.SecondsOf(time.Since(f.started))
	}
	f.faultMu.Lock()
	defer f.faultMu.Unlock()
	s.Faults = maps.Clone(f.faults)
	return s
}

// Spectra returns each node's latest spectra.
func (f *FrontEnd) Spectra() []status.Spectrum { return f.current().Spectra() }

// SetPrimary switches a simulated primary user.
func (f *FrontEnd) SetPrimary(name string, on bool) error { return f.current().SetPrimary(name, on) }

// SetMute sets or lifts the operator's stop. A stop takes effect even if it
// cannot be stored, and is lifted only if that can be.
func (f *FrontEnd) SetMute(muted bool) error {
	f.controlMu.Lock()
	defer f.controlMu.Unlock()
	if muted {
		f.applyMute(true)
	}
	if f.marker != nil {
		if err := f.marker.set(muted); err != nil {
			f.Fault(status.StateFault, "the operator's mute could not be stored", err)
			if muted {
				return fmt.Errorf("muted, but only until the next restart: %w", err)
			}
			return errors.Join(errors.New("still muted"), err)
		}
	}
	f.applyMute(muted)
	return nil
}

func (f *FrontEnd) applyMute(muted bool) {
	f.current().SetOperatorMute(muted)
	if f.muted.Swap(muted) != muted {
		f.log.Warn("the operator's mute has changed", "muted", muted)
	}
}
