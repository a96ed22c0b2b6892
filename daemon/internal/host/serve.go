package host

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/control"
	"github.com/coexistd/coexistd/daemon/internal/frontend"
	"github.com/coexistd/coexistd/internal/lifecycle"
	"github.com/coexistd/coexistd/internal/status"
)

// A daemon is a front end, and the host that is behind it at present.
type daemon struct {
	load   func() (*config.Config, error)
	reload <-chan os.Signal
	log    *slog.Logger
	front  *frontend.FrontEnd
	hooks  control.Hooks
	// parts are those that outlive a reload.
	parts lifecycle.Group

	cfg  *Checked
	host *host
	// fallback is the config before the last reload, for the case that the radio refuses the new one.
	fallback *Checked
}

// Serve runs the config that load returns, and loads it again after each value
// from reload, until ctx ends. When it returns, the radio is silent.
func Serve(ctx context.Context, load func() (*config.Config, error), reload <-chan os.Signal, log *slog.Logger) error {
	d := &daemon{load: load, reload: reload, log: log, front: frontend.New(log)}
	cfg, err := d.loadChecked()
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

	d.hooks = d.front.Hooks()
	d.openStorage(cfg.Config)
	defer d.stopParts()
	if err := d.adopt(cfg); err != nil {
		return err
	}
	if listener != nil {
		web, err := d.front.Serve(listener, cfg.HTTP.WebConfig)
		if err != nil {
			return errors.Join(err, d.host.release())
		}
		d.parts.Start("the web server", web)
	}
	d.parts.Start("the supervisor", supervise(d.front, log))
	return d.serve(ctx)
}

// stopParts comes after the radio is silent. A disk that hangs then costs records, and is no failure.
func (d *daemon) stopParts() {
	if err := d.parts.Stop(); err != nil {
		d.log.Error("the last records may be lost", "error", err)
	}
}

func (d *daemon) loadChecked() (*Checked, error) {
	cfg, err := d.load()
	if err != nil {
		return nil, err
	}
	checked, err := Preflight(cfg)
	if err != nil {
		return nil, err
	}
	for _, warning := range checked.Warnings {
		d.log.Warn(warning)
	}
	return checked, checked.Unreadable
}

// adopt builds the host for a config, and puts it behind the front end.
func (d *daemon) adopt(cfg *Checked) error {
	h, err := newHost(cfg, nil, d.hooks, d.log)
	if err == nil {
		d.cfg, d.host = cfg, h
		d.front.Show(h)
	}
	return err
}

// serve runs one host after another. Each is silent before the next is built.
func (d *daemon) serve(ctx context.Context) error {
	for {
		next, err := d.runHost(ctx)
		switch {
		case ctx.Err() != nil || errors.Is(err, lifecycle.ErrStuck):
			return err
		case next != nil:
			if d.fallback == nil || d.host.hasOpened() {
				d.fallback = d.cfg
			}
			if err = d.adopt(next); err == nil {
				d.log.Info("the config has been reloaded")
				continue
			}
		case d.fallback == nil || d.host.hasOpened():
			return err
		}
		d.front.Fault(status.ReloadFault, "the new config does not work, so the old one is back in force", err)
		if err := d.adopt(d.fallback); err != nil {
			return err
		}
		d.fallback = nil
	}
}

// runHost runs the host until it ends, or until a reload brings a valid config.
func (d *daemon) runHost(ctx context.Context) (next *Checked, err error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	result := make(chan error, 1)
	go func() { result <- d.host.run(ctx) }()
	for {
		select {
		case err := <-result:
			return nil, err
		case <-d.reload:
		}
		if next, err = d.loadChecked(); err != nil {
			d.front.Fault(status.ReloadFault, "the config was not reloaded, and the old one stays in force", err)
			continue
		}
		if next.HTTP != d.cfg.HTTP || next.Storage != d.cfg.Storage {
			d.log.Warn("changes to [http] and [storage] take effect at the next restart")
		}
		stop()
		return next, <-result
	}
}
