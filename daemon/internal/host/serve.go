package host

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/control"
	"github.com/coexistd/coexistd/daemon/internal/frontend"
	"github.com/coexistd/coexistd/daemon/internal/web"
	"github.com/coexistd/coexistd/internal/api"
	"github.com/coexistd/coexistd/internal/lifecycle"
	"github.com/coexistd/coexistd/solver"
)

// Options are those of package daemon, with a Log.
type Options struct {
	Load       func() (*config.Config, error)
	Reload     <-chan os.Signal
	ConfigFile string
	Policy     func(context.Context, *solver.Problem) (solver.Plan, error)
	Log        *slog.Logger
}

// A daemon is a front end, and the host that is behind it at present.
type daemon struct {
	opts  Options
	log   *slog.Logger
	front *frontend.FrontEnd
	hooks control.Hooks
	// parts are those that outlive a reload.
	parts lifecycle.Group

	cfg  *Checked
	host *host
	// fallback is the config before the last reload, for the case that the radio refuses the new one.
	fallback *Checked
	// first is the config of the start, whose [http] and [storage] stay in force.
	first *Checked

	requests chan *reloadRequest
	// pending waits for the radio to take or refuse the config that it brought in.
	pending *reloadRequest
	// stopped is closed when no more requests are answered.
	stopped chan struct{}
}

// Serve runs the config that opts.Load returns, and loads it again after each value
// from opts.Reload, until ctx ends. When it returns, the radio is silent.
func Serve(ctx context.Context, opts Options) error {
	d := &daemon{opts: opts, log: opts.Log, front: frontend.New(opts.Log), requests: make(chan *reloadRequest), stopped: make(chan struct{})}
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

	d.first, d.hooks = cfg, d.front.Hooks()
	d.hooks.Policy = opts.Policy
	d.front.ReloadWith(d.askToReload)
	d.openStorage(cfg.Config)
	defer d.stopParts()
	if err := d.adopt(cfg); err != nil {
		return err
	}
	d.serveControl(listener)
	if listener != nil {
		server, err := d.front.Serve(listener, cfg.HTTP.WebConfig)
		if err != nil {
			return errors.Join(err, d.host.release())
		}
		d.parts.Start("the web server", server)
	}
	d.parts.Start("the supervisor", supervise(d.front, d.log))
	return d.serve(ctx)
}

// serveControl opens the control socket. listener is the HTTP server's, if there is one.
func (d *daemon) serveControl(listener net.Listener) {
	socket, err := api.ListenForControl(d.opts.ConfigFile)
	if err != nil {
		d.log.Warn(`there is no control socket, so "coexistd mute" needs the address in http.listen`, "error", err)
		return
	}
	var referral api.Referral
	if listener != nil {
		referral.Listen = listener.Addr().String()
	}
	if path := d.first.HTTP.WebConfig; path != "" {
		absolute, _ := filepath.Abs(path) // fails only without a working folder
		referral.WebConfig = cmp.Or(absolute, path)
	}
	d.parts.Start("the control socket", web.ServeControl(socket, referral, d.front, d.askToReload, d.log))
}

// stopParts comes after the radio is silent. A disk that hangs then costs records, and is no failure.
func (d *daemon) stopParts() {
	if err := d.parts.Stop(); err != nil {
		d.log.Error("the last records may be lost", "error", err)
	}
}

func (d *daemon) loadChecked() (*Checked, error) {
	cfg, err := d.opts.Load()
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
