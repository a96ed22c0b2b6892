// Package host owns running a config in real time: its radio, its place in a
// fleet, what it keeps on disk, its reloads, and what systemd is told.
package host

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/control"
	"github.com/coexistd/coexistd/daemon/internal/coordinator"
	"github.com/coexistd/coexistd/daemon/internal/fleet"
	"github.com/coexistd/coexistd/daemon/internal/frontend"
	"github.com/coexistd/coexistd/daemon/internal/node"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/daemon/internal/radios"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/internal/lifecycle"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
)

// A host is one config at work. A reload replaces it whole.
type host struct {
	control.Loops
	ownAir
	// conn is nil on a host on its own.
	conn  *fleet.Conn
	parts lifecycle.Group
}

// Survey runs a config with a survey in the solver's place, and no front end, until ctx ends.
func Survey(ctx context.Context, cfg *config.Config, survey *coordinator.Survey, log *slog.Logger) error {
	checked, err := Preflight(cfg)
	if err != nil {
		return err
	}
	h, err := newHost(checked, survey, control.Hooks{}, log)
	if err != nil {
		return err
	}
	h.SetOperatorMute(frontend.MuteMarker(cfg.Storage.Dir).Exists())
	return h.run(ctx)
}

// newHost builds a host that has not touched its radio yet. Call run or release on it, once.
func newHost(cfg *Checked, survey *coordinator.Survey, hooks control.Hooks, log *slog.Logger) (_ *host, err error) {
	h := &host{}
	sendReport, sendGrant, lease := h.SendReport, h.SendGrant, protocol.Lease(coordinator.Sole{})
	if cfg.Fleet != nil {
		if h.conn, err = fleet.Join(*cfg.Fleet, cfg.Node.Name, log); err != nil {
			return nil, err
		}
		h.parts.Start("the connection to NATS", h.conn)
		sendReport, sendGrant, lease = h.conn.SendReport, h.conn.SendGrant, h.conn.Lease()
	}
	if cfg.Fleet == nil || cfg.Fleet.Coordinator {
		h.Coordinator = coordinator.NewService(hooks.Coordinator(coordinator.Options{
			Settings: coordinator.Settings{Zone: cfg.Zone, Seed: rand.Uint64(), Survey: survey},
			Clock:    clock.Real{}, Lease: lease, Log: log, Send: sendGrant,
		}))
		if h.conn != nil {
			h.conn.OnReport(h.Coordinator.Deliver)
		}
	}
	if cfg.Radio != nil {
		opts := node.Options{Config: cfg.Config, Calibration: cfg.Table, Session: rand.Uint32(), Clock: clock.Real{}, Log: log, Send: sendReport}
		if err := h.addRadio(hooks.Node(opts)); err != nil {
			return nil, errors.Join(err, h.release())
		}
	}
	return h, nil
}

func (h *host) addRadio(opts node.Options) (err error) {
	if opts.Config.Radio.Simulated() {
		err = h.simulate(&opts)
	} else {
		opts.Open, err = radios.NewOpener(*opts.Config.Radio, opts.Clock, opts.Log)
	}
	if err != nil {
		return err
	}
	n, err := h.AddNode(opts)
	if err == nil && h.conn != nil {
		h.conn.OnGrant(n.Deliver)
	}
	return err
}

// run serves until ctx ends or the radio proves unusable. The radio is started
// last, so it is muted before anything else is stopped.
func (h *host) run(ctx context.Context) error {
	if h.Coordinator != nil {
		h.parts.Start("the coordinator", h.Coordinator)
	}
	for _, n := range h.Nodes {
		h.parts.Start("the radio's driver", n)
	}
	select {
	case <-ctx.Done():
	case <-h.parts.Ended():
	}
	return h.release()
}

func (h *host) release() error { return errors.Join(h.parts.Stop(), h.StopModems()) }

func (h *host) Snapshot() status.Snapshot {
	s := h.Loops.Snapshot()
	s.Primaries = h.switches()
	if h.conn != nil {
		s.Fleet = new(h.conn.Status())
		if !s.Fleet.Connected {
			s.Unready = reason.Of(reason.NotConnected)
		}
	}
	return s
}

// hasOpened reports whether the radio has ever worked under this host's config.
func (h *host) hasOpened() bool { return len(h.Nodes) == 0 || h.Nodes[0].Status().Counters.Opens > 0 }
