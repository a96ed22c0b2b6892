// Package daemon owns the running system. It wires nodes, a coordinator and the
// fleet's transport together, and puts the page, the API, the metrics and the
// journal in front of them: on real radios with Run, or on simulated air with
// a Simulation.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"

	"github.com/coexistd/coexistd/internal/config"
	"github.com/coexistd/coexistd/internal/daemon/status"
	"github.com/coexistd/coexistd/internal/radios"
)

// Options say what Run runs.
type Options struct {
	// Load reads the config: at the start, and after each value from Reload.
	Load   func() (*config.Config, error)
	Reload <-chan os.Signal
	Log    *slog.Logger
}

// A daemon is a front end, and the host that is behind it at present.
type daemon struct {
	Options
	front  *frontEnd
	events hooks

	cfg  *config.Config
	host *host
	// fallback is the config before the last reload, for the case that the radio refuses the new one.
	fallback *config.Config
}

// Run serves one host until ctx ends. When it returns, the radio is silent.
func Run(ctx context.Context, opts Options) error {
	d := &daemon{Options: opts, front: newFrontEnd(opts.Log)}
	cfg, err := d.load()
	if err != nil {
		return err
	}
	// A taken port is found before the radio is touched.
	var listener net.Listener
	if cfg.HTTP.Listen != "" {
		if listener, err = net.Listen("tcp", cfg.HTTP.Listen); err != nil {
			return fmt.Errorf("http.listen: %w", err)
		}
		defer func() { _ = listener.Close() }() // the server has usually closed it already
	}

	d.events = d.front.hooks()
	defer d.openStorage(cfg)()
	if err := d.adopt(cfg); err != nil {
		return err
	}
	if listener != nil {
		stop, err := d.front.serve(listener, cfg.HTTP.WebConfig)
		if err != nil {
			return errors.Join(err, d.host.release())
		}
		defer stop()
	}
	defer supervise(d.front)()
	return d.serve(ctx)
}

func (d *daemon) load() (*config.Config, error) {
	cfg, err := d.Load()
	if err != nil {
		return nil, err
	}
	ofRecording, err := radios.RecordingWarnings(cfg)
	for _, warning := range append(cfg.Warnings(), ofRecording...) {
		d.Log.Warn(warning)
	}
	return cfg, err
}

// adopt builds the host for a config, and puts it behind the front end.
func (d *daemon) adopt(cfg *config.Config) error {
	h, err := newHost(cfg, nil, d.events, d.Log)
	if err == nil {
		d.cfg, d.host = cfg, h
		d.front.show(h)
	}
	return err
}

// serve runs one host after another. Each is silent before the next is built.
func (d *daemon) serve(ctx context.Context) error {
	for {
		next, err := d.runHost(ctx)
		switch {
		case ctx.Err() != nil || errors.Is(err, errStuck):
			return err
		case next != nil:
			if d.fallback == nil || d.host.hasOpened() {
				d.fallback = d.cfg
			}
			if err = d.adopt(next); err == nil {
				d.Log.Info("the config has been reloaded")
				continue
			}
		case d.fallback == nil || d.host.hasOpened():
			return err
		}
		d.front.fault(status.ReloadFault, "the new config does not work, so the old one is back in force", err)
		if err := d.adopt(d.fallback); err != nil {
			return err
		}
		d.fallback = nil
	}
}

// runHost runs the host until it ends, or until a reload brings a valid config.
func (d *daemon) runHost(ctx context.Context) (next *config.Config, err error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	result := make(chan error, 1)
	go func() { result <- d.host.run(ctx) }()
	for {
		select {
		case err := <-result:
			return nil, err
		case <-d.Reload:
		}
		if next, err = d.load(); err != nil {
			d.front.fault(status.ReloadFault, "the config was not reloaded, and the old one stays in force", err)
			continue
		}
		if next.HTTP != d.cfg.HTTP || next.Storage != d.cfg.Storage {
			d.Log.Warn("changes to [http] and [storage] take effect at the next restart")
		}
		stop()
		return next, <-result
	}
}
