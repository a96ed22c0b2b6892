package faultsim

import (
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

// A witness stands between one run of a node and its radio, and checks the
// rules that the referee cannot see from the air.
type witness struct {
	sdr.Device
	host *host
	// grant is the newest delivered, and sensed says when each center was last listened to.
	grant             protocol.Grant
	sensed            map[units.Hertz]time.Duration
	listening, center units.Hertz
	// queuedUntil is when the samples written so far will have left.
	queuedUntil time.Duration
}

func (w *witness) granted(g protocol.Grant) {
	if g.ID.After(w.grant.ID) {
		w.grant = g
	}
}

func (w *witness) Listen(center units.Hertz) error {
	w.listening = center
	err := w.Device.Listen(center)
	w.host.thaw()
	return err
}

func (w *witness) Read(limit int) (iq.Block, error) {
	w.sensed[w.listening] = w.host.Now()
	block, err := w.Device.Read(limit)
	w.host.thaw()
	return block, err
}

func (w *witness) Key(center units.Hertz, gain units.Decibel) error {
	w.center = center
	return w.Device.Key(center, gain)
}

func (w *witness) Write(samples []complex64) error {
	now, info := w.host.Now(), w.Info()
	// The silence that fills up a block is not transmitted.
	signal := len(samples)
	for signal > 0 && samples[signal-1] == 0 {
		signal--
	}
	w.queuedUntil = max(w.queuedUntil, now+info.Timing.Latency) + info.SampleRate.Duration(signal)
	switch {
	case w.queuedUntil > w.grant.Expires:
		w.host.run.breach("%s queued samples for %v after its Grant's expiry", w.host.name, w.queuedUntil-w.grant.Expires)
	case now-w.sensed[w.center] > 2*w.grant.Schedule.Period && w.grant.Transmit:
		w.host.run.breach("%s transmitted on %v without a fresh look", w.host.name, w.center)
	}
	return w.Device.Write(samples)
}

func (w *witness) Mute() error {
	w.queuedUntil = 0
	return w.Device.Mute()
}
