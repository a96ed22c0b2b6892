//go:build cgo

package soapy

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"strings"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/soapy/internal/capi"
	"github.com/coexistd/coexistd/units"
)

func open(args string, s sdr.Settings, log *slog.Logger) (sdr.Device, error) {
	if !(s.SampleRate > 0) || math.IsInf(float64(s.SampleRate), 0) {
		return nil, unusablef("the sample rate must be above zero, not %v", s.SampleRate)
	}
	c, err := connect(parseKwargs(args), log)
	if err != nil {
		return nil, err
	}
	d := &device{conn: c, model: modelOf(c), log: log}
	err = d.configure(s)
	// A failed query answers zero, which makes a sound setting look wrong.
	if queryErr := c.QueryError(); queryErr != nil {
		err = fmt.Errorf("query the radio: %w", queryErr)
	}
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func (d *device) configure(s sdr.Settings) error {
	hardware := d.conn.HardwareInfo()
	d.info = sdr.Info{
		Driver: d.conn.args["driver"],
		Label:  cmp.Or(d.conn.HardwareKey(), d.conn.args["driver"]),
		Serial: cmp.Or(hardware["serial"], hardware["mboard_serial"], d.conn.args["serial"]),
		Duplex: sdr.ReceiveOnly,
	}
	if s.Transmit {
		d.info.Duplex = duplexOf(d.conn)
	}
	rx := d.model.describe(d.conn.Channel(capi.RX))
	if rx == nil {
		return unusablef("the radio has no receiver")
	}
	var tx *Path
	if d.info.Duplex != sdr.ReceiveOnly {
		tx = d.model.describe(d.conn.Channel(capi.TX))
		if err := d.lowerTXGain(tx); err != nil {
			return err
		}
	}
	if d.conn.HasTime() {
		d.clock = newRadioClock(d.conn)
	}
	if err := d.setFrontEnds(rx, tx, s); err != nil {
		return err
	}
	d.tuner = newTuner(d.conn, d.model, rx, tx)
	d.info.Tuning = d.tuner.band()
	if d.model.remote && s.StreamArgs["remote:prot"] == "tcp" {
		d.log.Warn("with remote:prot=tcp a read can hang for ever when the server dies; prefer udp")
	}
	if err := d.openReceiver(rx, s); err != nil {
		return err
	}
	var topTXGain units.Decibel
	if tx != nil {
		if err := d.openTransmitter(s); err != nil {
			return err
		}
		topTXGain = slices.Max(d.info.TXGains)
	}
	d.info.Nominal = d.model.nominal(d.info.RXGain, topTXGain)
	return nil
}

// setFrontEnds sets the sample rate, filter and antenna of both directions. tx may be nil.
func (d *device) setFrontEnds(rx, tx *Path, s sdr.Settings) error {
	rxChannel, txChannel := d.conn.Channel(capi.RX), d.conn.Channel(capi.TX)
	if err := d.setFrontEnd(rxChannel, rx, s, s.RXAntenna); err != nil {
		return err
	}
	if tx != nil {
		if err := d.setFrontEnd(txChannel, tx, s, s.TXAntenna); err != nil {
			return err
		}
	}
	// Both rates come from one clock, so they are read back once both are set.
	rate := rateOf(rxChannel, s)
	const sameRate = 1e-6
	if tx != nil && math.Abs(float64(rateOf(txChannel, s)/rate-1)) > sameRate {
		return unusablef("asked for a sample rate of %v, the radio receives at %v but transmits at %v",
			s.SampleRate, rate, rateOf(txChannel, s))
	}
	if rate < s.Bandwidth {
		return unusablef("the radio samples at %v, too slowly for a bandwidth of %v", rate, s.Bandwidth)
	}
	if math.Abs(float64(rate/s.SampleRate-1)) > sameRate {
		d.log.Warn("the radio coerced the sample rate", "asked", s.SampleRate, "got", rate)
	}
	d.info.SampleRate = rate
	return nil
}

// rateOf reads the sample rate back. A driver that cannot tell answers 0.
func rateOf(ch capi.Channel, s sdr.Settings) units.Hertz {
	if rate := units.Hertz(ch.Rate()); rate > 0 {
		return rate
	}
	return s.SampleRate
}

func (d *device) setFrontEnd(ch capi.Channel, path *Path, s sdr.Settings, antenna string) error {
	// A HackRF takes any rate without complaint. Other radios are simply asked, as they may coerce it.
	rates := hull(path.SampleRates)
	if d.model.family == hackRF && !rates.contains(s.SampleRate) {
		return unusablef("sample rate %v is outside %v", s.SampleRate, rates)
	}
	if err := ch.SetRate(float64(s.SampleRate)); err != nil {
		if d.model.family != hackRF && len(path.SampleRates) > 0 && !anyContains(path.SampleRates, s.SampleRate) {
			return unusablef("sample rate %v is not among the radio's, which span %v: %w", s.SampleRate, rates, err)
		}
		return fmt.Errorf("set %v sample rate to %v: %w", ch.Direction(), s.SampleRate, err)
	}
	if len(path.Filters) > 0 {
		width := chooseFilter(path.Filters, rateOf(ch, s), s.Bandwidth)
		if width < s.Bandwidth {
			return unusablef("the widest %v filter, %v, is narrower than %v", ch.Direction(), width, s.Bandwidth)
		}
		// Never 0, which a HackRF takes for 1.75 MHz.
		if width > 0 {
			if err := ch.SetFilter(float64(width)); err != nil {
				return fmt.Errorf("set %v filter to %v: %w", ch.Direction(), width, err)
			}
		}
	}
	if antenna == "" {
		return nil
	}
	if !slices.Contains(path.Antennas, antenna) {
		return unusablef("there is no %v antenna %q (the radio has: %s)", ch.Direction(), antenna, orNone(path.Antennas))
	}
	if err := ch.SetAntenna(antenna); err != nil {
		return fmt.Errorf("select %v antenna %q: %w", ch.Direction(), antenna, err)
	}
	return nil
}

// chooseFilter returns the narrowest filter that passes the bandwidth and most
// of what the rate can carry, or else the widest. A continuous filter is set to the rate.
func chooseFilter(filters []Range[units.Hertz], rate, bandwidth units.Hertz) units.Hertz {
	least := max(bandwidth, 0.75*rate)
	best := hull(filters).Max
	for _, r := range filters {
		if r.Max >= least {
			best = min(best, max(r.Min, least, min(rate, r.Max)))
		}
	}
	return best
}

// streamFormat returns the native format if its scale is the one that package
// iq assumes. Otherwise, as with 12 bits in a CS16, the driver converts to CF32.
func streamFormat(ch capi.Channel) iq.Format {
	name, fullScale := ch.NativeFormat()
	format, err := iq.ParseFormat(name)
	if err != nil || !slices.Contains(ch.Formats(), strings.ToUpper(name)) {
		return iq.CF32
	}
	if assumed := math.Exp2(float64(4*format.Size() - 1)); math.Abs(fullScale-assumed) > 1 {
		return iq.CF32
	}
	return format
}

func (d *device) newPort(dir capi.Direction, s sdr.Settings) (*port, error) {
	ch := d.conn.Channel(dir)
	p := &port{
		channel: ch,
		format:  streamFormat(ch),
		args:    d.model.streamArgs(s.StreamArgs, dir == capi.TX),
		rate:    d.info.SampleRate,
	}
	d.ports = append(d.ports, p)
	return p, p.open()
}

func (d *device) openReceiver(path *Path, s sdr.Settings) (err error) {
	var amp bool
	if ch := d.conn.Channel(capi.RX); d.model.family == hackRF {
		d.info.RXGain, amp, err = setHackRFRXGain(ch, path, s)
	} else {
		d.info.RXGain, err = d.model.setRXGain(ch, path, s)
	}
	if err != nil {
		return err
	}
	if amp && d.model.remote {
		return unusablef("a HackRF's AMP cannot be used through SoapyRemote, whose server restarts the receiver with it off")
	}
	p, err := d.newPort(capi.RX, s)
	if err != nil {
		return err
	}
	switch {
	case d.model.family == hackRF && d.model.remote:
		d.rx = newRemoteHackRFReceiver(p)
	case d.model.family == hackRF:
		d.rx = newHackRFReceiver(p, amp)
	default:
		d.rx = newStreamReceiver(p, d.model, d.clock)
	}
	d.info.Format = p.format
	d.info.Timing.Restart, d.info.Timing.RXBlock = d.rx.timing()
	d.model.retunes(&d.info.Timing)
	// A B2xx leaves duplex mode to tune. Others are not known to do better.
	d.info.Timing.RetuneStopsTX = d.info.Duplex != sdr.ReceiveOnly
	// A SoapyRemote server starts a HackRF's receiver unasked.
	return d.rx.stop()
}

// lowerTXGain comes before all else: a Pluto or a bladeRF starts near full gain, and a stream powers it.
func (d *device) lowerTXGain(path *Path) (err error) {
	d.info.TXGains, err = d.model.txGains(d.conn.Channel(capi.TX), path)
	if err == nil && d.model.family != hackRF {
		d.txGain, d.info.TXGains, err = newTXGain(d.conn, d.info.TXGains)
	}
	return err
}

func (d *device) openTransmitter(s sdr.Settings) error {
	p, err := d.newPort(capi.TX, s)
	if err != nil {
		return err
	}
	if d.model.family == hackRF {
		d.tx = newHackRFTransmitter(p, d.model)
		return d.tx.setGain(0)
	}
	var clock *radioClock
	if d.model.dropsLate() {
		clock = d.clock
	}
	d.info.Timing.DropsLate = clock != nil
	d.tx, err = newBurstTransmitter(p, d.model, d.txGain, clock)
	return err
}
