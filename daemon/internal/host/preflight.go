package host

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"

	toolkit "github.com/prometheus/exporter-toolkit/web"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/modem"
	"github.com/coexistd/coexistd/daemon/internal/node"
	"github.com/coexistd/coexistd/daemon/internal/policy"
	"github.com/coexistd/coexistd/daemon/internal/radios"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/sdr"
)

// A Checked is a config that has passed Preflight.
type Checked struct {
	*config.Config
	// Table is the calibration that it names, if any.
	Table *sdr.Calibration
	// Info describes a simulated radio or a recording, as Run will find it. It is
	// nil for hardware and for a pipe.
	Info *sdr.Info
	// Warnings say what is allowed, but probably not meant.
	Warnings []string
	// Unreadable is what this user may not read. Whoever checks a config need
	// not be allowed to, but whoever runs it must.
	Unreadable error
}

// Preflight finds all that would keep a config from running and can be known
// without its radio or the network. Each error starts with the key that it is about.
func Preflight(cfg *config.Config) (*Checked, error) {
	c := &Checked{Config: cfg, Warnings: append(cfg.Warnings(), retuneWarnings(cfg)...)}
	for _, check := range []func() error{
		c.checkNamedFiles, c.checkWebConfig, c.checkRadio, c.checkModel, c.checkCalibration, c.checkModem, c.checkFleetFiles, c.checkPolicy, c.checkNode,
	} {
		if err := check(); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// unlessForbidden sets an error aside if it is for want of permission.
func (c *Checked) unlessForbidden(key string, err error) error {
	if err == nil {
		return nil
	}
	if err = fmt.Errorf("%s: %w", key, err); errors.Is(err, os.ErrPermission) {
		c.Unreadable = errors.Join(c.Unreadable, err)
		return nil
	}
	return err
}

func (c *Checked) checkWebConfig() error {
	if c.HTTP.Listen == "" {
		return nil
	}
	return c.unlessForbidden("http.web_config: "+c.HTTP.WebConfig, toolkit.Validate(c.HTTP.WebConfig))
}

func (c *Checked) warn(format string, args ...any) {
	c.Warnings = append(c.Warnings, fmt.Sprintf(format, args...))
}

// checkRadio opens the radios that are no hardware.
func (c *Checked) checkRadio() error {
	switch {
	case c.Radio == nil:
		return nil
	case c.Radio.Simulated():
		if err := c.trySimulated(); err != nil {
			return fmt.Errorf("radio: %w", err)
		}
		return nil
	}
	trial, err := radios.TryRecording(c.Config)
	if trial != nil {
		c.Info, c.Warnings = &trial.Info, append(c.Warnings, trial.Warnings...)
	}
	return c.unlessForbidden("radio.device", err)
}

// trySimulated has an air of its own, so nobody hears its transmitter being opened.
func (c *Checked) trySimulated() error {
	open, err := radios.NewOpener(*c.Radio, clock.Real{}, slog.New(slog.DiscardHandler))
	if err != nil {
		return err
	}
	settings := radios.Settings(c.Config)
	settings.Transmit = c.transmits()
	device, err := open(settings)
	if err != nil {
		return err
	}
	c.Info = new(device.Info())
	return device.Close()
}

// transmits reports whether the config's own radio goes on air.
func (c *Checked) transmits() bool {
	return c.Transmit.Enabled && c.Node.Role == config.Transmitter && c.Transmit.Source.Kind != config.ExternalSource
}

func (c *Checked) checkModem() error {
	switch {
	case c.Radio == nil:
	case c.transmits() && c.Transmit.Source.IsModem():
		return c.unlessForbidden("transmit.source", modem.CheckSource(c.Config))
	case c.Receive.Sink.IsModem():
		warning, err := modem.CheckSink(c.Config)
		if warning != "" {
			c.warn("receive.sink: %s", warning)
		}
		return c.unlessForbidden("receive.sink", err)
	}
	return nil
}

func (c *Checked) checkNode() error {
	if c.Radio == nil {
		return nil
	}
	return node.CheckLook(c.Config)
}

// checkPolicy looks for the program that would make this host's plans, and runs nothing.
func (c *Checked) checkPolicy() error {
	solver := c.Zone.Solver
	if solver.Policy != config.ExternalPolicy || c.Fleet != nil && !c.Fleet.Coordinator {
		return nil
	}
	if _, err := (policy.Command{Argv: solver.Command, Dir: solver.CommandDir}).Find(); err != nil {
		return c.unlessForbidden("solver.command", err)
	}
	// Only an interpreter knows what its arguments mean, so a script that is missing is no error.
	if args := solver.Command[1:]; len(args) > 0 && !strings.HasPrefix(args[0], "-") && filepath.Ext(args[0]) != "" {
		script := args[0]
		if !filepath.IsAbs(script) {
			script = filepath.Join(solver.CommandDir, script)
		}
		if _, err := os.Stat(script); errors.Is(err, os.ErrNotExist) {
			c.warn("solver.command: %s does not exist; if that is the policy's script, the default policy will answer for it", script)
		}
	}
	return nil
}

// checkNamedFiles finds the inputs that the daemon would fail to open.
func (c *Checked) checkNamedFiles() error {
	var errs []error
	need := func(key, path string) {
		if _, err := os.Stat(path); path != "" && errors.Is(err, os.ErrNotExist) {
			errs = append(errs, fmt.Errorf("%s: %s does not exist", key, path))
		}
	}
	if c.Radio != nil {
		// A SigMF recording may be named by its stem.
		recording, _ := c.Radio.Recording()
		if _, err := os.Stat(recording + ".sigmf-meta"); err != nil {
			need("radio.device", recording)
		}
	}
	if source := c.Transmit.Source; source.Kind == config.File && c.Transmit.Enabled {
		need("transmit.source", source.Address)
	}
	if f := c.Fleet; f != nil {
		need("fleet.credentials", f.Credentials)
		need("fleet.users", f.Users)
		need("fleet.tls_ca", f.TLSCA)
		need("fleet.tls_cert", f.TLSCert)
		need("fleet.tls_key", f.TLSKey)
	}
	need("http.web_config", c.HTTP.WebConfig)
	return errors.Join(errs...)
}
