package main

import (
	"errors"
	"fmt"
	"os"
	"strings"

	toolkit "github.com/prometheus/exporter-toolkit/web"

	"github.com/coexistd/coexistd/internal/config"
	"github.com/coexistd/coexistd/internal/radios"
	"github.com/coexistd/coexistd/sdr"
)

type configCommands struct {
	Init    initCommand    `cmd:"" help:"Write a commented starter config, with transmit off."`
	Check   checkCommand   `cmd:"" help:"Check a config and say what it would do. Opens no radio."`
	Journal journalCommand `cmd:"" help:"List past decisions, or print the problem behind one."`
}

type checkCommand struct {
	Config string `help:"The host's config." required:"" placeholder:"FILE"`
	Strict bool   `help:"Fail on warnings too."`
}

func (c *checkCommand) Run(con *console) error {
	cfg, err := config.Load(c.Config)
	if err != nil {
		return err
	}
	if err := checkNamedFiles(c.Config, cfg); err != nil {
		return err
	}
	if err := checkWebConfig(cfg.HTTP.WebConfig); err != nil {
		return fmt.Errorf("%s: http.web_config: %w", c.Config, err)
	}
	recordingWarnings, err := radios.RecordingWarnings(cfg)
	if err != nil && !errors.Is(err, os.ErrPermission) {
		return fmt.Errorf("%s: radio.device: %w", c.Config, err)
	}
	warnings := append(cfg.Warnings(), recordingWarnings...)
	var table *sdr.Calibration
	if cfg.Calibration.File != "" {
		if table, err = sdr.LoadCalibration(cfg.Calibration.File); err != nil {
			return fmt.Errorf("%s: calibration.file: %w", c.Config, err)
		}
		for _, channel := range cfg.Zone.Channels {
			if !table.Covers(channel.Band.Center) {
				warnings = append(warnings, fmt.Sprintf("calibration.file: the table does not reach channel %q at %v", channel.Name, channel.Band.Center))
			}
		}
	}

	fmt.Fprintf(con.out, "%s is valid.\n\n", c.Config)
	if err := summarizeConfig(con.out, cfg, table); err != nil {
		return err
	}
	for _, warning := range warnings {
		con.warn("%s", warning)
	}
	if c.Strict && len(warnings) > 0 {
		return errors.New("there are warnings, and --strict is set")
	}
	return nil
}

// checkWebConfig validates the file as the daemon will, if this user may read it and the keys that it names.
func checkWebConfig(path string) error {
	if err := toolkit.Validate(path); err != nil && !errors.Is(err, os.ErrPermission) {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// checkNamedFiles finds the inputs that the daemon would fail to open. It opens
// none, because whoever checks a config need not be allowed to read its secrets.
func checkNamedFiles(configPath string, cfg *config.Config) error {
	var errs []error
	need := func(key, path string) {
		if _, err := os.Stat(path); path != "" && errors.Is(err, os.ErrNotExist) {
			errs = append(errs, fmt.Errorf("%s: %s: %s does not exist", configPath, key, path))
		}
	}
	if cfg.Radio != nil {
		// A SigMF recording may be named by its stem.
		recording, _ := cfg.Radio.Recording()
		if _, err := os.Stat(recording + ".sigmf-meta"); err != nil {
			need("radio.device", recording)
		}
	}
	if waveform, ok := strings.CutPrefix(cfg.Transmit.Source, "file:"); ok && cfg.Transmit.Enabled {
		need("transmit.source", waveform)
	}
	if f := cfg.Fleet; f != nil {
		need("fleet.credentials", f.Credentials)
		need("fleet.users", f.Users)
		need("fleet.tls_ca", f.TLSCA)
		need("fleet.tls_cert", f.TLSCert)
		need("fleet.tls_key", f.TLSKey)
	}
	need("http.web_config", cfg.HTTP.WebConfig)
	return errors.Join(errs...)
}
