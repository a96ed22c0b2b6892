package config

import (
	"fmt"
	"maps"
	"slices"

	"github.com/coexistd/coexistd/internal/nearmiss"
	"github.com/coexistd/coexistd/internal/soapyargs"
	"github.com/coexistd/coexistd/units"
)

// ismBand is where most countries allow low power without a licence.
var ismBand = units.Band{Center: 2441.75 * units.MHz, Width: 83.5 * units.MHz}

// Warnings returns what is allowed but probably not meant, each as a sentence
// that starts with the key or the channel that it is about.
func (c *Config) Warnings() []string {
	var w warnings
	w.radio(c)
	for i, channel := range c.Zone.Channels {
		w.channel(c, channel)
		for _, earlier := range c.Zone.Channels[:i] {
			if shared := channel.Band.Overlap(earlier.Band); shared > 0 {
				w.add("channel %q overlaps %q by %v, so one primary user can occupy both", channel.Name, earlier.Name, shared)
			}
		}
	}
	w.lossNames(c)
	w.receiverNames(c)
	if used, _ := c.LinkLoss(); c.Transmit.LinkLoss != nil && used != *c.Transmit.LinkLoss {
		w.add("transmit.link_loss: %v is overridden by the %v in [losses]", *c.Transmit.LinkLoss, used)
	}
	if c.Node.Role == Receiver && c.Fleet == nil {
		w.add("node.role: a receiver without a [fleet] has no transmitter to follow, and stays on its home channel")
	}
	if c.Fleet != nil && c.Sensing.Period > c.Zone.GrantLifetime {
		w.add("sensing.period: %v is longer than fleet.grant_lifetime, %v", c.Sensing.Period, c.Zone.GrantLifetime)
	}
	if s := c.Zone.Solver; s.Command != nil && s.Policy != ExternalPolicy {
		w.add(`solver.command: has no effect, because solver.policy is not "external"`)
	}
	if size := c.Sensing.FFTSize; size&(size-1) != 0 {
		w.add("sensing.fft_size: %d is not a power of two, so the FFT is far slower and cannot keep up with 20 MS/s", size)
	}
	if c.HTTP.Listen != "" && !listensOnLoopback(c.HTTP.Listen) && c.HTTP.WebConfig == "" {
		w.add("http.listen: other hosts can read the status on %s without a password; set http.web_config to ask for one", c.HTTP.Listen)
	}
	return w
}

type warnings []string

func (w *warnings) add(format string, args ...any) { *w = append(*w, fmt.Sprintf(format, args...)) }

func (w *warnings) radio(c *Config) {
	if c.Radio == nil || c.Radio.Simulated() {
		return
	}
	if len(c.Radio.Sim.Primaries) > 0 {
		w.add(`sim.primary: has no effect, because radio.device is not "sim"`)
	}
	_, recorded := c.Radio.Recording()
	if recorded && c.Transmit.Enabled {
		w.add("transmit.enabled: a recording cannot transmit")
	}
	if !recorded {
		w.driverName(soapyargs.Parse(c.Radio.Device))
	}
	if c.Calibration.File != "" {
		return
	}
	if c.Calibration.RXFullScale == nil {
		w.add("calibration: the receiver is uncalibrated, so temperatures are estimates, raised by %v", c.Calibration.Margin)
	}
	if c.Calibration.TXFullScale == nil && c.Transmit.Enabled && !recorded {
		w.add("calibration: the transmitter is uncalibrated, so powers are estimates, with a margin of %v", c.Calibration.Margin)
	}
}

// driverName finds a slip in naming a common driver. SoapySDR minds case, too.
func (w *warnings) driverName(args soapyargs.Args) {
	if key, ok := nearmiss.Twin("driver", slices.Sorted(maps.Keys(args))); ok && args["driver"] == "" {
		w.add(`radio.device: SoapySDR ignores the key %q, and takes any radio; did you mean "driver"?`, key)
	}
	// A much longer name, such as "limesuiteng", is another driver's.
	written := args.Driver()
	if driver, ok := nearmiss.Find(written, []string{"hackrf", "uhd", "rtlsdr", "bladerf", "lime", "plutosdr"}); ok && driver != written && len(written) <= len(driver)+1 {
		w.add("radio.device: SoapySDR has no driver %q; did you mean %q?", written, driver)
	}
}

func (w *warnings) channel(c *Config, channel Channel) {
	band := channel.Band
	if c.Transmit.inUse() && (band.Low() < ismBand.Low() || band.High() > ismBand.High()) {
		w.add("channel %q reaches outside %v to %v: make sure that you may transmit there", channel.Name, ismBand.Low(), ismBand.High())
	}
	if c.Radio != nil && c.Radio.SampleRate != 0 && band.Width > c.Radio.SampleRate {
		w.add("channel %q is wider than radio.sample_rate, %v: it is sensed in hops, and no waveform can fill it", channel.Name, c.Radio.SampleRate)
	}
	// Only receivers and monitors measure what the links put into a channel.
	if most := 16 * band.Width; c.Fleet != nil && c.Node.Role != Transmitter && c.Radio != nil && c.Radio.SampleRate > max(most, channel.discerningRate()) {
		w.add("channel %q: at a sample_rate over %v, much of it lies under the DC spike, so our links read too weak and a survey overstates their losses", channel.Name, most)
	}
	if least := channel.discerningRate(); c.Radio != nil && c.Radio.SampleRate != 0 && c.Radio.SampleRate < least {
		w.add("channel %q: at a sample_rate under %v, packets at the edge of the view cannot be named, and count as its primary user", channel.Name, least)
	}
	for _, p := range channel.Protected {
		if p.Noise >= channel.Limit {
			w.add("channel %q: the noise at %q, %v, leaves no room under the limit of %v, so the channel is vacated when occupied",
				channel.Name, p.Name, p.Noise, channel.Limit)
		}
		if used, _ := c.LossTo(p); p.Loss != nil && used != *p.Loss {
			w.add("channel %q: the loss of %v to %q is overridden by %v, from [losses] or from that name on another channel", channel.Name, *p.Loss, p.Name, used)
		}
		if p.Monitor != "" && c.Fleet == nil && p.Monitor != c.Node.Name {
			w.add("channel %q: the monitor %q is never heard without a [fleet]%s", channel.Name, p.Monitor, suggest(p.Monitor, []string{c.Node.Name}))
		}
	}
}
