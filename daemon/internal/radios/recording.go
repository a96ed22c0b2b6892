package radios

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/iqfile"
	"github.com/coexistd/coexistd/units"
)

// trialSamples is how much of a recording is read to see that it holds what it should.
const trialSamples = 1 << 18

func hints(radio config.Radio) iqfile.Hints {
	return iqfile.Hints{Datatype: radio.Format, Rate: radio.SampleRate, Center: radio.Center, FullScale: radio.FullScale}
}

// replay opens a recording that plays in a loop.
func replay(path string, radio config.Radio, clock sdr.Clock) (sdr.Device, error) {
	return iqfile.OpenDevice(path, hints(radio), clock, true)
}

// A Trial is what the start of a config's recording has shown.
type Trial struct {
	Info sdr.Info
	// Warnings name its flaws, and the channels that it cannot show faithfully.
	Warnings []string

	recording iqfile.Info
}

// TryRecording returns nil if the config has no recording that can be tried.
// Its error says why the recording cannot be played.
func TryRecording(cfg *config.Config) (_ *Trial, err error) {
	path, recorded := cfg.Radio.Recording()
	// A pipe would give up its first samples.
	if file, err := os.Stat(path); !recorded || err == nil && file.Mode()&(os.ModeNamedPipe|os.ModeDevice) != 0 {
		return nil, nil
	}
	device, err := iqfile.OpenDevice(path, hints(*cfg.Radio), unpaced{}, false)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, device.Close()) }()
	played := device.(iqfile.Replay)
	t := &Trial{Info: device.Info(), recording: played.Recording()}
	err = device.Listen(t.recording.Center)
	for left := trialSamples; left > 0 && err == nil; {
		block, readErr := device.Read(left)
		left, err = left-block.Len(), readErr
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	for _, warning := range played.Warnings() {
		t.warn("radio.device: %s", warning)
	}
	if asked := cfg.Radio.SampleRate; asked != 0 && math.Abs(float64(asked-t.Info.SampleRate)) >= 1 {
		t.warn("radio.sample_rate: %v is not used, because the recording or its name says %v", asked, t.Info.SampleRate)
	}
	for _, ch := range cfg.Zone.Channels {
		if err := t.checkChannel(ch); err != nil {
			return nil, err
		}
	}
	return t, nil
}

func (t *Trial) warn(format string, args ...any) {
	t.Warnings = append(t.Warnings, fmt.Sprintf(format, args...))
}

func (t *Trial) checkChannel(ch config.Channel) error {
	const rounding = 1 // Hz
	all, center := t.Info.Tuning, ch.Band.Center
	// Of several captures, the nearest is played.
	held, nearest := all, math.Inf(1)
	for _, c := range t.recording.Captures {
		if distance := math.Abs(float64(c.Center - center)); c.Center != 0 && distance < nearest {
			held, nearest = units.Band{Center: c.Center, Width: t.Info.SampleRate}, distance
		}
	}
	switch {
	case center < all.Low() || center > all.High():
		t.warn("channel %q reaches outside the recording's %v to %v, so it is left out", ch.Name, all.Low(), all.High())
	case center < held.Low() || center > held.High():
		return fmt.Errorf("channel %q lies between the recording's captures, the nearest of which covers %v to %v", ch.Name, held.Low(), held.High())
	case ch.Band.Overlap(held) < ch.Band.Width-rounding:
		t.warn("channel %q reaches outside the recording's %v to %v, so its outer part hears the recording's opposite edge", ch.Name, held.Low(), held.High())
	}
	return nil
}

// unpaced lets a recording play as fast as it is read.
type unpaced struct{}

func (unpaced) Now() time.Duration  { return 0 }
func (unpaced) Sleep(time.Duration) {}
