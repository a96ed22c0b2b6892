package node

import (
	"slices"
	"sync"
	"time"

	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// drawInterval bounds the work spent on spectra for display.
const drawInterval = 50 * time.Millisecond

// spectra holds the latest spectrum of each tuning, for display.
type spectra struct {
	// Only the loop writes the drawings, so it can read them without the lock.
	mu       sync.Mutex
	drawings []drawing
}

// A drawing is a spectrum and when it was taken.
type drawing struct {
	status.Spectrum
	at time.Duration
}

// draw keeps the spectrum of a sensor's last look, now and then.
func (all *spectra) draw(s *sensor, ch *channel, hop sensing.Hop) {
	now := s.Now()
	i := slices.IndexFunc(all.drawings, func(d drawing) bool { return d.Channel == ch.Name && d.Center == hop.Center })
	if i >= 0 && now-all.drawings[i].at < drawInterval {
		return
	}
	fullScale, _ := s.radio.scale.rxFullScale(hop.Center)
	levels := s.detector.Spectrum(nil)
	d := drawing{at: now, Spectrum: status.Spectrum{
		Node: s.cfg.Node.Name, Channel: ch.Name,
		Band: units.Band{Center: hop.Center, Width: s.radio.info.SampleRate},
		Bins: make([]units.DBm, len(levels)),
	}}
	for k, level := range levels {
		d.Bins[k] = level.DBm(fullScale)
	}

	all.mu.Lock()
	defer all.mu.Unlock()
	if i < 0 {
		all.drawings = append(all.drawings, d)
	} else {
		all.drawings[i] = d
	}
}

// Spectra returns the latest spectrum of each tuning, if Options.KeepSpectra is set.
func (n *Node) Spectra() []status.Spectrum {
	n.spectra.mu.Lock()
	defer n.spectra.mu.Unlock()
	latest := make([]status.Spectrum, len(n.spectra.drawings))
	for i, d := range n.spectra.drawings {
		latest[i] = d.Spectrum
		latest[i].Age = status.SecondsOf(n.Now() - d.at)
	}
	return latest
}
