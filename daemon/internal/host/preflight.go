package host

import (
	"errors"
	"fmt"
	"os"

	toolkit "github.com/prometheus/exporter-toolkit/web"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/node"
	"github.com/coexistd/coexistd/daemon/internal/radios"
	"github.com/coexistd/coexistd/sdr"
)

// A Checked is a config that has passed Preflight.
type Checked struct {
	*config.Config
	// Table is the calibration that it names, if any.
	Table *sdr.Calibration
	// Warnings say what is allowed, but probably not meant.
	Warnings []string
	// Unreadable is what this user may not read. Whoever checks a config need
	// not be allowed to, but whoever runs it must.
	Unreadable error
}

// Preflight finds all that would keep a config from running and can be known
// without its radio or the network. Each error starts with the key that it is about.
func Preflight(cfg *config.Config) (*Checked, error) {
	c := &Checked{Config: cfg, Warnings: cfg.Warnings()}
	for _, check := range []func() error{c.checkNamedFiles, c.checkWebConfig, c.checkRecording, c.checkCalibration, c.checkNode} {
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

func (c *Checked) checkRecording() error {
	warnings, err := radios.RecordingWarnings(c.Config)
	c.Warnings = append(c.Warnings, warnings...)
	return c.unlessForbidden("radio.device", err)
}

func (c *Checked) checkCalibration() (err error) {
	if c.Calibration.File == "" || c.Radio == nil {
		return nil
	}
	if c.Table, err = sdr.LoadCalibration(c.Calibration.File); err != nil {
		return fmt.Errorf("calibration.file: %w", err)
	}
	for _, channel := range c.Zone.Channels {
		if !c.Table.Covers(channel.Band.Center) {
			c.Warnings = append(c.Warnings, fmt.Sprintf("calibration.file: the table does not reach channel %q at %v", channel.Name, channel.Band.Center))
		}
	}
	return nil
}

func (c *Checked) checkNode() error {
	if c.Radio == nil {
		return nil
	}
	return node.CheckLook(c.Config)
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
