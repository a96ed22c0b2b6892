package daemon

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coexistd/coexistd/internal/daemon/metrics"
	"github.com/coexistd/coexistd/internal/daemon/status"
	"github.com/coexistd/coexistd/internal/daemon/web"
)

// faultLogInterval keeps a full disk from flooding the log.
const faultLogInterval = time.Minute

// A plant is what a front end shows and controls: a host or a simulation.
type plant interface {
	snapshot() status.Snapshot
	spectra() []status.Spectrum
	setOperatorMute(muted bool)
	setPrimary(name string, on bool) error
}

// A frontEnd is the daemon as people and Prometheus see it. It outlives the
// hosts that reloads put behind it.
type frontEnd struct {
	log       *slog.Logger
	started   time.Time
	metrics   *metrics.Metrics
	web       *web.Server
	observers []status.Observer
	decisions atomic.Uint64

	// controlMu orders changes of the plant and of the operator's mute.
	controlMu sync.Mutex
	// marker keeps the operator's mute; it is nil in a simulation.
	marker *muteMarker
	plant  atomic.Pointer[plant]
	muted  atomic.Bool

	faultMu     sync.Mutex
	faults      map[status.Fault]uint64
	faultLogged map[status.Fault]time.Time
}

func newFrontEnd(log *slog.Logger) *frontEnd {
	f := &frontEnd{log: log, started: time.Now(), faults: map[status.Fault]uint64{}, faultLogged: map[status.Fault]time.Time{}}
	for _, kind := range status.Faults {
		f.faults[kind] = 0
	}
	f.metrics = metrics.New(f.Snapshot)
	f.web = web.New(f, f.metrics.Handler(), log)
	f.observers = []status.Observer{f.metrics, f.web}
	return f
}

// show puts a plant behind the front end, under the operator's mute as it stands.
func (f *frontEnd) show(p plant) {
	f.controlMu.Lock()
	defer f.controlMu.Unlock()
	p.setOperatorMute(f.muted.Load())
	f.plant.Store(&p)
}

func (f *frontEnd) current() plant { return *f.plant.Load() }

// serve answers HTTP requests until stop is called.
func (f *frontEnd) serve(listener net.Listener, webConfig string) (stop func(), err error) {
	return f.web.Start(listener, webConfig)
}

func (f *frontEnd) hooks() hooks {
	return hooks{
		changed: f.web.Changed,
		solved: func(took time.Duration) {
			for _, o := range f.observers {
				o.Solved(took)
			}
		},
		reacted: func(node string, took time.Duration) {
			for _, o := range f.observers {
				o.Reacted(node, took)
			}
		},
		decided: func(d status.Decision) {
			d.Time, d.Uptime = time.Now(), status.SecondsOf(time.Since(f.started))
			f.decided(d)
		},
	}
}

// decided numbers a decision and passes it on.
func (f *frontEnd) decided(d status.Decision) status.Decision {
	d.Serial = f.decisions.Add(1)
	for _, o := range f.observers {
		o.Decided(d)
	}
	return d
}

// fault counts and logs a failure that the daemon carries on after.
func (f *frontEnd) fault(kind status.Fault, message string, err error) {
	f.faultMu.Lock()
	defer f.faultMu.Unlock()
	f.faults[kind]++
	// What an operator has just asked for is always answered.
	if asked := kind == status.ReloadFault || kind == status.StateFault; asked || time.Since(f.faultLogged[kind]) > faultLogInterval {
		f.faultLogged[kind] = time.Now()
		f.log.Error(message, "error", err)
	}
}

// Snapshot returns the state of the process.
func (f *frontEnd) Snapshot() status.Snapshot {
	s := f.current().snapshot()
	if s.OperatorMute = f.muted.Load(); s.Uptime == 0 {
		s.Uptime = status.SecondsOf(time.Since(f.started))
	}
	f.faultMu.Lock()
	defer f.faultMu.Unlock()
	s.Faults = maps.Clone(f.faults)
	return s
}

// Spectra returns each node's latest spectra.
func (f *frontEnd) Spectra() []status.Spectrum { return f.current().spectra() }

// SetPrimary switches a simulated primary user.
func (f *frontEnd) SetPrimary(name string, on bool) error { return f.current().setPrimary(name, on) }

// SetMute sets or lifts the operator's stop. A stop takes effect even if it
// cannot be stored, and is lifted only if that can be.
func (f *frontEnd) SetMute(muted bool) error {
	f.controlMu.Lock()
	defer f.controlMu.Unlock()
	if muted {
		f.applyMute(true)
	}
	if f.marker != nil {
		if err := f.marker.set(muted); err != nil {
			f.fault(status.StateFault, "the operator's mute could not be stored", err)
			if muted {
				return fmt.Errorf("muted, but only until the next restart: %w", err)
			}
			return errors.Join(errors.New("still muted"), err)
		}
	}
	f.applyMute(muted)
	return nil
}

func (f *frontEnd) applyMute(muted bool) {
	f.current().setOperatorMute(muted)
	if f.muted.Swap(muted) != muted {
		f.log.Warn("the operator's mute has changed", "muted", muted)
	}
}
