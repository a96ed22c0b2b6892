package daemon

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"time"

	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/internal/config"
	"github.com/coexistd/coexistd/internal/daemon/coordinator"
	"github.com/coexistd/coexistd/internal/daemon/fleet"
	"github.com/coexistd/coexistd/internal/daemon/node"
	"github.com/coexistd/coexistd/internal/daemon/protocol"
	"github.com/coexistd/coexistd/internal/daemon/status"
	"github.com/coexistd/coexistd/internal/radios"
	"github.com/coexistd/coexistd/sdr"
)

// stopTimeout is how long a shutdown waits for a radio whose driver does not answer.
const stopTimeout = 5 * time.Second

var errStuck = errors.New("the radio's driver does not answer, so the radio could not be closed")

// A host is one config at work in real time. A reload replaces it whole.
type host struct {
	crew
	// conn is nil on a host on its own.
	conn *fleet.Conn
}

// newHost builds a host that has not touched its radio yet. Call run on it, once.
func newHost(cfg *config.Config, survey *coordinator.Survey, events hooks, log *slog.Logger) (_ *host, err error) {
	h := &host{}
	sendReport, sendGrant, lease := h.sendReport, h.sendGrant, protocol.Lease(coordinator.Sole{})
	if cfg.Fleet != nil {
		if h.conn, err = fleet.Join(*cfg.Fleet, cfg.Node.Name, log); err != nil {
			return nil, err
		}
		sendReport, sendGrant, lease = h.conn.SendReport, h.conn.SendGrant, h.conn.Lease()
	}
	if cfg.Fleet == nil || cfg.Fleet.Coordinator {
		h.service = coordinator.NewService(events.coordinator(coordinator.Options{
			Settings: coordinator.Settings{Zone: cfg.Zone, Seed: rand.Uint64(), Survey: survey},
			Clock:    clock.Real{}, Lease: lease, Log: log, Send: sendGrant,
		}))
		if h.conn != nil {
			h.conn.OnReport(h.service.Deliver)
		}
	}
	if cfg.Radio != nil {
		opts := events.node(node.Options{Config: cfg, Session: rand.Uint32(), Clock: clock.Real{}, Log: log, Send: sendReport})
		if err := h.addRadio(opts); err != nil {
			return nil, errors.Join(err, h.release())
		}
	}
	return h, nil
}

func (h *host) addRadio(opts node.Options) (err error) {
	cfg := opts.Config
	if opts.Open, err = radios.NewOpener(*cfg.Radio, opts.Clock, opts.Log); err != nil {
		return err
	}
	if cfg.Radio.Device == radios.Simulated {
		if err := radios.Calibrate(cfg, opts.Open); err != nil {
			return err
		}
	}
	if path := cfg.Calibration.File; path != "" {
		if opts.Calibration, err = sdr.LoadCalibration(path); err != nil {
			return err
		}
	}
	n, err := h.addNode(opts)
	if err == nil && h.conn != nil {
		h.conn.OnGrant(n.Deliver)
	}
	return err
}

// run serves until ctx ends or the radio proves unusable. The radio is muted
// before anything else is stopped.
func (h *host) run(ctx context.Context) (err error) {
	defer func() { err = errors.Join(err, h.release()) }()
	if h.service != nil {
		stopped := make(chan struct{})
		go func() {
			defer close(stopped)
			h.service.Run()
		}()
		defer func() {
			h.service.Stop()
			<-stopped
		}()
	}
	if len(h.nodes) == 0 {
		<-ctx.Done()
		return nil
	}

	result := make(chan error, 1)
	go func() { result <- h.nodes[0].Run() }()
	select {
	case err := <-result:
		return err
	case <-ctx.Done():
		h.stopNodes()
	}
	select {
	case err := <-result:
		return err
	case <-time.After(stopTimeout):
		return errStuck
	}
}

func (h *host) release() error {
	if h.conn != nil {
		h.conn.Close()
	}
	return h.closeModems()
}

func (h *host) snapshot() status.Snapshot {
	s := h.crew.snapshot()
	if h.conn != nil {
		s.Fleet = new(h.conn.Status())
		if !s.Fleet.Connected {
			s.Unready = "not connected to a NATS server"
		}
	}
	return s
}

// hasOpened reports whether the radio has ever worked under this host's config.
func (h *host) hasOpened() bool { return len(h.nodes) == 0 || h.nodes[0].Status().Counters.Opens > 0 }

func (h *host) setPrimary(string, bool) error {
	return errors.New("only the demo has primary users to switch")
}
