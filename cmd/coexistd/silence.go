package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/textfile"
	"github.com/coexistd/coexistd/sdr/soapy"
)

type silenceCommand struct {
	Config  []string      `xor:"radio" required:"" sep:"none" placeholder:"FILE" help:"Take the radio from this config, of which only the device need be valid; may be repeated."`
	Device  string        `xor:"radio" required:"" placeholder:"ARGS" help:"SoapySDR arguments such as driver=hackrf."`
	Timeout time.Duration `default:"20s" help:"Give up on a driver that does not answer after this long."`
}

// Run goes on through SIGINT and SIGTERM for as long as main lets it: a shutdown is when it must finish.
func (c *silenceCommand) Run(con *console) error {
	if c.Timeout <= 0 {
		return errors.New("--timeout must be above zero")
	}
	devices, err := c.devices()
	// A driver call cannot be interrupted, so one that hangs is left to the process's exit.
	result := make(chan error, 1)
	go func() { result <- silence(devices, con) }()
	select {
	case failure := <-result:
		return errors.Join(err, failure)
	case <-time.After(c.Timeout):
		return errors.Join(err, fmt.Errorf("the driver has not answered in %v, and the radio may still be transmitting: unplug it", c.Timeout))
	}
}

// devices returns the real radios that were named, even if some config is of no use.
func (c *silenceCommand) devices() (devices []string, err error) {
	if len(c.Config) == 0 {
		if _, missing := os.Stat(strings.TrimPrefix(c.Device, "file:")); missing != nil && !isRadio(c.Device) && c.Device != config.SimDevice {
			return nil, fmt.Errorf(`--device %q is not SoapySDR arguments, such as "driver=hackrf"`, c.Device)
		}
		devices = []string{c.Device}
	}
	for _, path := range c.Config {
		named, unreadable := configuredDevices(path)
		devices, err = append(devices, named...), errors.Join(err, unreadable)
	}
	slices.Sort(devices)
	return slices.DeleteFunc(slices.Compact(devices), func(d string) bool { return !isRadio(d) }), err
}

// isRadio is as strict as the config's reader. SoapySDR would take anything
// else to mean whichever radio it finds first.
func isRadio(written string) bool {
	device, err := config.ParseDevice(written)
	return err == nil && (&config.Radio{Device: device}).Hardware() && !strings.HasPrefix(written, "=")
}

func silence(devices []string, con *console) (failure error) {
	for _, device := range devices {
		switch err := soapy.Silence(device, con.log); {
		case err == nil:
			con.log.Info("the radio is silent", "device", device)
		case errors.Is(err, soapy.ErrUnusable):
			failure = errors.Join(failure, err)
		default:
			// An unplugged radio is silent, and one in use is its owner's affair.
			con.log.Info("nothing was silenced", "reason", err)
		}
	}
	return failure
}

// configuredDevices reads radio.device alone, since the config may have been
// spoilt while the daemon ran. If it is no longer TOML, each line is tried by
// itself under its table's header.
func configuredDevices(path string) (devices []string, err error) {
	text, err := textfile.Read(path, 16<<20)
	if err != nil {
		return nil, err
	}
	read := func(text string) error {
		var doc struct{ Radio struct{ Device string } }
		err := toml.Unmarshal([]byte(text), &doc)
		if device := strings.TrimSpace(doc.Radio.Device); err == nil && device != "" {
			devices = append(devices, device)
		}
		return err
	}
	if err = read(string(text)); err == nil {
		return devices, nil
	}
	header := ""
	for line := range strings.Lines(string(text)) {
		if strings.HasPrefix(strings.TrimSpace(line), "[") {
			header = line
		} else if strings.Contains(line, "device") {
			_ = read(header + line) // this may be the spoilt line
		}
	}
	if len(devices) == 0 {
		return nil, fmt.Errorf("%s: radio.device cannot be read (%w): name the radio with --device", path, err)
	}
	return devices, nil
}
