package sim

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

// chunk is the most samples handled under one hold of the air's lock. It keeps
// the work in the cache, and one radio from delaying another's Mute.
const chunk = 4096

var errClosed = errors.New("the radio is closed")

// A grid is a sample rate, with sample 0 at the start of the scene. Radios of
// one rate share their sampling instants, so samples cross the air unchanged.
type grid units.Hertz

// index returns the first sample that starts at or after t.
func (g grid) index(t time.Duration) int64 { return int64(math.Ceil(float64(t) * float64(g) / 1e9)) }

// time returns when a sample starts.
func (g grid) time(index int64) time.Duration {
	return time.Duration(float64(index) * 1e9 / float64(g))
}

// A device is one opening of a station.
type device struct {
	air     *Air
	station *station
	info    sdr.Info
	grid    grid
	rx      receiver
	tx      transmitter
}

func newDevice(a *Air, s *station, settings sdr.Settings) (*device, error) {
	m := s.model
	gain, err := m.check(settings)
	if err != nil {
		return nil, err
	}
	timing, depth := m.timing(settings.SampleRate)
	info := sdr.Info{
		Driver:     "sim",
		Label:      "simulated " + string(s.Profile),
		Serial:     s.Name,
		Duplex:     sdr.ReceiveOnly,
		SampleRate: settings.SampleRate,
		Format:     m.format,
		Tuning:     m.tuning,
		RXGain:     gain,
		Timing:     timing,
		Nominal:    sdr.FullScale{RX: m.fullScale.RX.Add(-gain), TX: m.fullScale.TX},
	}
	if settings.Transmit && m.duplex != sdr.ReceiveOnly {
		info.Duplex, info.TXGains = m.duplex, m.txGain.rungs()
	}
	return &device{air: a, station: s, info: info, grid: grid(info.SampleRate), rx: newReceiver(m, info, depth)}, nil
}

func (d *device) Info() sdr.Info { return d.info }

func (d *device) Close() error {
	now := d.air.lock()
	defer d.air.mu.Unlock()
	if !d.closed() {
		d.station.sent.erase(d.grid.index(now), math.MaxInt64)
		d.station.open, d.tx = nil, transmitter{}
	}
	return nil
}

func (d *device) closed() bool { return d.station.open != d }

// waitUntil lets go of the air until t, and returns the time on waking.
func (d *device) waitUntil(now, t time.Duration) time.Duration {
	if t <= now {
		return now
	}
	d.air.mu.Unlock()
	d.air.clock.Sleep(t - now)
	return d.air.lock()
}

// breathe gives other radios a turn between two chunks, and returns the time.
func (d *device) breathe() time.Duration {
	d.air.mu.Unlock()
	return d.air.lock()
}

func (d *device) checkCenter(center units.Hertz) error {
	if r := d.info.Tuning; !(center >= r.Low() && center <= r.High()) {
		return fmt.Errorf("cannot tune to %v: the range is %v to %v", center, r.Low(), r.High())
	}
	return nil
}

// tune sets one direction's tuner and returns how long it takes to settle.
func (d *device) tune(tuner *units.Hertz, center units.Hertz) time.Duration {
	if *tuner == center {
		return 0
	}
	*tuner = center
	if d.info.Duplex == sdr.HalfDuplex { // one tuner serves both directions
		d.rx.center, d.tx.center = center, center
	}
	return d.info.Timing.Retune
}
