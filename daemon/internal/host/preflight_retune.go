package host

import (
	"fmt"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/radios"
	"github.com/coexistd/coexistd/internal/soapyargs"
)

// retuneWarnings names the channels that a USRP B2xx cannot reach from home without calibrating itself again.
func retuneWarnings(cfg *config.Config) (warnings []string) {
	if cfg.Radio == nil || !cfg.Radio.Hardware() || !mayBeB2xx(cfg.Radio.Device) || len(cfg.Zone.Channels) == 0 {
		return nil
	}
	home := cfg.Zone.Channels[0]
	for _, ch := range cfg.Zone.Channels {
		if ch.Name == cfg.Node.Home {
			home = ch
		}
	}
	for _, ch := range cfg.Zone.Channels {
		if apart := max(ch.Band.Center-home.Band.Center, home.Band.Center-ch.Band.Center); apart > radios.NearTuning {
			warnings = append(warnings, fmt.Sprintf(
				"channel %q is %v from %q: beyond %v, a USRP B2xx calibrates itself for 50 ms or more each way, which costs air time and slows a handover",
				ch.Name, apart, home.Name, radios.NearTuning))
		}
	}
	return warnings
}

// mayBeB2xx reports whether SoapySDR arguments ask for a USRP, near or remote, and for no other series.
func mayBeB2xx(device string) bool {
	args := soapyargs.Parse(device)
	if series := args.AtRadio("type"); series != "" {
		return series == "b200"
	}
	return args.Driver() == "uhd"
}
