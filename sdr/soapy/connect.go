//go:build cgo

package soapy

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/coexistd/coexistd/internal/soapyargs"
	"github.com/coexistd/coexistd/sdr/soapy/internal/capi"
)

// kwargs are SoapySDR's arguments.
type kwargs map[string]string

func parseKwargs(text string) kwargs { return kwargs(soapyargs.Parse(text)) }

func (a kwargs) String() string {
	var pairs []string
	for _, key := range slices.Sorted(maps.Keys(a)) {
		pairs = append(pairs, key+"="+a[key])
	}
	return strings.Join(pairs, ",")
}

// withDefaults returns a copy of a in which defaults fill the gaps.
func (a kwargs) withDefaults(defaults kwargs) kwargs {
	merged := kwargs{}
	maps.Copy(merged, defaults)
	maps.Copy(merged, a)
	return merged
}

func (a kwargs) remote() bool { return a["driver"] == "remote" }

// identity keeps, of an enumeration result, what it takes to select that radio again.
func (a kwargs) identity() kwargs {
	kept := kwargs{}
	for _, key := range []string{"driver", "remote", "remote:driver", "serial", "addr", "uri", "device_id"} {
		if a[key] != "" {
			kept[key] = a[key]
		}
	}
	if a["driver"] == "uhd" && a["type"] != "" {
		kept["type"] = a["type"] // without it, UHD searches the network
	}
	return kept
}

func load() error {
	if err := capi.Load(); err != nil {
		return unusablef("cannot load SoapySDR 0.8 (%w): install the Debian package libsoapysdr0.8, or set %s to its path",
			err, capi.LibraryVariable)
	}
	return nil
}

// packagedDrivers are those that Debian ships as soapysdr0.8-module-SUFFIX.
var packagedDrivers = map[string]string{
	"airspy": "airspy", "audio": "audio", "bladerf": "bladerf", "hackrf": "hackrf", "lime": "lms7",
	"miri": "mirisdr", "osmosdr": "osmosdr", "redpitaya": "redpitaya", "remote": "remote",
	"rfspace": "rfspace", "rtlsdr": "rtlsdr", "uhd": "uhd", "xtrx": "xtrx",
}

// checkDriver explains a fruitless search, if the cause is a missing module.
func checkDriver(name string) error {
	drivers := capi.Drivers()
	reason, installed := drivers[name]
	switch {
	case reason != "":
		return unusablef("the SoapySDR driver %q failed to load: %s", name, reason)
	case installed, name == "" && len(drivers) > 0:
		return nil
	case name == "":
		return unusablef("no SoapySDR driver is installed: install the Debian package soapysdr0.8-module-all")
	case packagedDrivers[name] != "":
		return unusablef("the SoapySDR driver %q is missing: install the Debian package soapysdr0.8-module-%s",
			name, packagedDrivers[name])
	default:
		return unusablef("there is no SoapySDR driver %q (installed: %s): the Debian package soapysdr0.8-module-all has the common ones",
			name, orNone(slices.Sorted(maps.Keys(drivers))))
	}
}

func orNone(names []string) string {
	if len(names) == 0 {
		return "none"
	}
	return strings.Join(names, ", ")
}

func enumerate(args kwargs, log *slog.Logger) ([]map[string]string, error) {
	if err := load(); err != nil {
		return nil, err
	}
	found, err := capi.Enumerate(args.String(), log)
	if err != nil || len(found) > 0 {
		return found, err
	}
	if args["driver"] == "uhd" {
		// UHD's reasons, such as missing firmware, reach the log only from an attempt to open a radio.
		if device, err := capi.Make(args.String(), log); err == nil {
			return nil, device.Unmake()
		}
	}
	return nil, checkDriver(args["driver"])
}

// owned holds the IDs of the radios that are open in this process. SoapySDR
// would hand the same object to a second owner.
var owned sync.Map

// A connection is sole ownership of a SoapySDR device.
type connection struct {
	*capi.Device
	args kwargs
}

var errAbsent = errors.New("no such radio was found: it is unplugged, in use, or not accessible to this user")

func connect(args kwargs, log *slog.Logger) (connection, error) {
	if err := load(); err != nil {
		return connection{}, err
	}
	if args["driver"] == "" {
		// Which driver it is matters, so make the choice that SoapySDR would.
		found, err := enumerate(args, log)
		if err != nil {
			return connection{}, err
		}
		if len(found) == 0 {
			return connection{}, errAbsent
		}
		args = args.withDefaults(kwargs(found[0]).identity())
	}
	if args.family() == usrp {
		// UHD's own 16 frames each way last only 1.6 ms at 20 MS/s.
		args = args.withDefaults(kwargs{"num_recv_frames": "256", "num_send_frames": "256"})
	}
	device, err := capi.Make(args.String(), log)
	if err != nil {
		if missing := checkDriver(args["driver"]); missing != nil {
			return connection{}, missing
		}
		return connection{}, fmt.Errorf("%w (%w)", errAbsent, err)
	}
	if _, taken := owned.LoadOrStore(device.ID(), struct{}{}); taken {
		return connection{}, errors.Join(errors.New("the radio is already open in this process"), device.Unmake())
	}
	return connection{device, args}, nil
}

func (c connection) disconnect() error {
	owned.Delete(c.ID())
	return c.Unmake()
}

func silence(args string, log *slog.Logger) error {
	c, err := connect(parseKwargs(args), log)
	if err != nil {
		return err
	}
	return errors.Join(c.powerDown(), c.disconnect())
}

// powerDown turns down a transmitter that another process has left on. Closing
// the radio stops a HackRF, and a USRP stops by itself.
func (c connection) powerDown() error {
	m, ch := modelOf(c), c.Channel(capi.TX)
	if m.family == hackRF || m.idlesSilent() || !ch.Exists() {
		return nil
	}
	if err := ch.SetGain(ch.GainRange().Min); err != nil {
		return fmt.Errorf("lower the transmit gain: %w", err)
	}
	p := &port{channel: ch, format: streamFormat(ch)}
	return errors.Join(p.open(), p.close())
}
