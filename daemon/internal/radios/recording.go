package radios

import (
	"fmt"
	"os"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/iqfile"
)

// replay opens a recording that plays in a loop.
func replay(path string, radio config.Radio, clock sdr.Clock) (sdr.Device, error) {
	return iqfile.OpenDevice(path, iqfile.Hints{Format: radio.Format, Rate: radio.SampleRate, Center: radio.Center}, clock, true)
}

// RecordingWarnings names the channels that the config's recording, if it has
// one, cannot show faithfully. Its error says why the recording cannot be played.
func RecordingWarnings(cfg *config.Config) (warnings []string, err error) {
	if cfg.Radio == nil {
		return nil, nil
	}
	path, recorded := cfg.Radio.Recording()
	// A pipe would give up its first samples.
	if file, err := os.Stat(path); !recorded || err == nil && file.Mode()&(os.ModeNamedPipe|os.ModeDevice) != 0 {
		return nil, nil
	}
	device, err := replay(path, *cfg.Radio, clock.Real{})
	if err != nil {
		return nil, err
	}
	const rounding = 1 // Hz
	held := device.Info().Tuning
	for _, ch := range cfg.Zone.Channels {
		consequence := "its outer part hears the recording's opposite edge"
		if ch.Band.Center < held.Low() || ch.Band.Center > held.High() {
			consequence = "it is left out"
		}
		if ch.Band.Overlap(held) < ch.Band.Width-rounding {
			warnings = append(warnings, fmt.Sprintf("channel %q reaches outside the recording's %v to %v, so %s", ch.Name, held.Low(), held.High(), consequence))
		}
	}
	return warnings, device.Close()
}
