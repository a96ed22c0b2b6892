package config

import (
	"errors"
	"fmt"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/coexistd/coexistd/internal/datatype"
	"github.com/coexistd/coexistd/internal/nearmiss"
	"github.com/coexistd/coexistd/units"
)

// SimDevice is the Radio.Device of a radio on simulated air.
const SimDevice = "sim"

const filePrefix = "file:"

// Recording returns the path of the recording that stands in for a radio, if one does.
func (r *Radio) Recording() (path string, ok bool) {
	if path, ok = strings.CutPrefix(r.Device, filePrefix); ok {
		return path, true
	}
	return "", false
}

// Simulated reports whether the radio is the simulator's.
func (r *Radio) Simulated() bool { return r.Device == SimDevice }

// Hardware reports whether the radio is one that SoapySDR drives.
func (r *Radio) Hardware() bool {
	_, recorded := r.Recording()
	return r.Device != "" && !recorded && !r.Simulated()
}

func decodeRadio(t *table, air SimulatedAir) *Radio {
	r := &Radio{
		Device:     get(t, "device", "", then(text, t.doc.device)),
		SampleRate: get(t, "sample_rate", 0, orZero(width)),
		Bandwidth:  get(t, "bandwidth", 0, orZero(width)),
		RXGain:     maybe(t, "rx_gain", gain),
		RXElements: get(t, "rx_elements", nil, dictionary(gain, `{ LNA = "16 dB", VGA = "20 dB" }`)),
		RXAntenna:  get(t, "rx_antenna", "", text),
		TXAntenna:  get(t, "tx_antenna", "", text),
		StreamArgs: get(t, "stream_args", nil, dictionary(driverArgument, `{ buffers = "4" }`)),
		Format:     get(t, "format", "", sampleFormat),
		Center:     get(t, "center", 0, center),
		FullScale:  get(t, "full_scale", 0, fullScale),
		Sim:        air,
	}
	if !t.present() {
		return nil
	}
	t.require("device", `give SoapySDR arguments such as "driver=hackrf", "sim", or the path of a recording`)
	if len(r.RXElements) > 0 {
		t.refuse("give the gain either overall or by rx_elements, not both", "rx_gain")
	}
	if _, recorded := r.Recording(); !recorded && r.Device != "" {
		t.refuse("only describes a recording; a radio is tuned to each [[channel]] in turn", "center")
		t.refuse("only describes a recording; a radio uses its native format", "format")
		t.refuse("only describes a recording; a radio's driver knows its own, and [calibration] ties it to dBm", "full_scale")
		if !t.has("sample_rate") {
			r.SampleRate = 10 * units.MHz
		} else if r.SampleRate == 0 {
			t.fail("sample_rate", `must be above zero, as in "10 MHz"`)
		}
	}
	return r
}

var (
	sampleFormat = then(text, func(name string) (string, error) {
		_, err := datatype.Parse(name)
		return name, err
	})
	fullScale = then(number, func(value float64) (float64, error) { return value, datatype.CheckFullScale(value) })
)

// device is ParseDevice, with a recording's path resolved.
func (d *document) device(written string) (string, error) {
	device, err := ParseDevice(written)
	if path, isFile := strings.CutPrefix(device, filePrefix); isFile {
		path, err = d.resolve(path)
		return filePrefix + path, err
	}
	return device, err
}

// ParseDevice tells "sim", SoapySDR arguments and a recording's path apart, and
// returns the form that Radio.Device has. Anything else is refused, because
// SoapySDR would take it to mean whichever radio it finds first.
func ParseDevice(written string) (string, error) {
	written = strings.TrimSpace(written)
	key, _, isArguments := strings.Cut(written, "=")
	switch path, isFile := strings.CutPrefix(written, filePrefix); {
	case strings.EqualFold(written, SimDevice):
		return SimDevice, nil
	case isFile || strings.ContainsAny(key, "/."):
		return filePrefix + path, nil
	case isArguments:
		return written, nil
	case written == "":
		return "", errors.New(`is empty: name the radio, as in "driver=hackrf"; "coexistd devices" lists them`)
	}
	guess, ok := nearmiss.Find(written, []string{SimDevice})
	if !ok {
		guess = "driver=" + strings.ToLower(written)
	}
	return "", fmt.Errorf(`%s is not SoapySDR arguments, "sim" or a path; did you mean %s?`, quote(written), quote(guess))
}

// driverArgument reads any scalar as the text that SoapySDR takes.
func driverArgument(v *value) (string, error) {
	if v.isNumber() || v.kind == unstable.Bool {
		return strings.ReplaceAll(v.text, "_", ""), nil
	}
	return text(v)
}

func decodeCalibration(t *table) Calibration {
	return Calibration{
		RXFullScale: maybe(t, "rx_full_scale", power),
		TXFullScale: maybe(t, "tx_full_scale", power),
		File:        get(t, "file", "", t.doc.path),
		Margin:      get(t, "margin", 6, margin),
	}
}
