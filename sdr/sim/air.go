package sim

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

const (
	// tidyEvery is how much of the past may pile up before it is judged and dropped.
	tidyEvery = 5 * time.Millisecond
	// filterMemory is more than the resampler ever looks back.
	filterMemory = time.Millisecond
)

// Air is the medium that the radios of a Scene share. It is safe for concurrent use.
//
// Everything in it is a time line whose past is final: a call changes only what
// comes after it. That lets receivers and the referee work late, and only on demand.
type Air struct {
	clock   sdr.Clock
	origin  time.Duration
	terrain terrain

	// mu guards the rest, and every device. It is never held across a Sleep.
	mu       sync.Mutex
	stations []*station
	// others are the primaries, and after them the neighbours.
	others, primaries []*primary
	referee           Referee
	mixer             mixer
}

// A station is a Radio's place in the air, which outlasts each opening of it.
type station struct {
	Radio
	model *model
	// fromStation and fromPrimary hold the couplings to here, in the order of the air's stations and others.
	fromStation, fromPrimary []float64
	noiseOffset              int64

	open      *device
	sent      emission
	underruns int
}

// NewAir starts a scene at the clock's present reading. Its error lists every
// parameter that is wrong.
func NewAir(scene Scene, clock sdr.Clock) (*Air, error) {
	if clock == nil {
		return nil, errors.New("the air needs a clock")
	}
	places, err := scene.validate()
	if err != nil {
		return nil, err
	}
	a := &Air{clock: clock, origin: clock.Now(), terrain: newTerrain(scene, places)}
	for i, p := range slices.Concat(scene.Primaries, scene.Neighbours) {
		a.others = append(a.others, newPrimary(p, scene.Seed, i >= len(scene.Primaries)))
	}
	a.primaries = a.others[:len(scene.Primaries)]
	for _, r := range scene.Radios {
		s := &station{Radio: r, model: models[r.Profile]}
		s.noiseOffset = seeded(scene.Seed, "noise", r.Name).Int64N(noiseLength)
		for _, from := range scene.Radios {
			s.fromStation = append(s.fromStation, a.terrain.coupling(from.Name, r.Name))
		}
		for _, from := range a.others {
			s.fromPrimary = append(s.fromPrimary, a.terrain.coupling(from.Name, r.Name))
		}
		a.stations = append(a.stations, s)
	}
	a.referee = newReferee(a, scene)
	return a, nil
}

// Open opens the named radio, which can be opened again once it is closed. Its
// Info.Nominal is its exact calibration. Settings.Bandwidth and StreamArgs have
// no effect. A Key that is refused, or is for another center, mutes a running burst.
//
// Open and the device's Close never wait, so they need not be called from a
// task of a virtual clock.
func (a *Air) Open(name string, settings sdr.Settings) (sdr.Device, error) {
	i := a.stationIndex(name)
	if i < 0 {
		return nil, fmt.Errorf("the scene has no radio %q", name)
	}
	s := a.stations[i]
	d, err := newDevice(a, s, settings)
	if err != nil {
		return nil, fmt.Errorf("radio %q: %w", name, err)
	}

	now := a.lock()
	defer a.mu.Unlock()
	if s.open != nil {
		return nil, fmt.Errorf("radio %q is already open", name)
	}
	if s.sent.grid != d.grid {
		a.tidy(now)
		s.sent = emission{grid: d.grid}
	}
	s.open = d
	return d, nil
}

// Loss returns the true loss between two radios, primaries, neighbours or
// protected receivers. It is NaN if the scene lacks either name.
func (a *Air) Loss(from, to string) units.Decibel { return a.terrain.loss(from, to) }

// SetPrimary turns a primary on or off until the next call, whatever its
// schedule or its dice say.
func (a *Air) SetPrimary(name string, on bool) error {
	now := a.lock()
	defer a.mu.Unlock()
	for _, p := range a.primaries {
		if p.Name == name {
			p.override(now, on)
			return nil
		}
	}
	return fmt.Errorf("the scene has no primary %q", name)
}

// PrimariesOn returns the names of the primaries that are on, in the scene's
// order. The gaps between Wi-Fi bursts count as on.
func (a *Air) PrimariesOn() []string {
	now := a.lock()
	defer a.mu.Unlock()
	var names []string
	for _, p := range a.primaries {
		if p.stay(now).From <= now {
			names = append(names, p.Name)
		}
	}
	return names
}

// Referee returns the air's referee.
func (a *Air) Referee() *Referee { return &a.referee }

func (a *Air) stationIndex(name string) int {
	return slices.IndexFunc(a.stations, func(s *station) bool { return s.Name == name })
}

// lock takes mu and returns the time. Reading the clock under the lock is what
// keeps the past final.
func (a *Air) lock() time.Duration {
	a.mu.Lock()
	now := a.clock.Now() - a.origin
	if now-a.referee.judged >= tidyEvery {
		a.tidy(now)
	}
	a.extend(now)
	return now
}

func (a *Air) extend(now time.Duration) {
	for _, p := range a.others {
		p.extend(now, a.clearAt)
	}
}

// tidy has the referee catch up, and drops what no receiver can still read.
func (a *Air) tidy(now time.Duration) {
	needed := min(a.oldestUnread(now, func(units.Band) bool { return true }), now-hearingMemory)
	for a.referee.judged < now {
		// In strides, so that memory stays flat however long the air was left alone.
		stride := min(now, a.referee.judged+time.Second)
		a.extend(stride)
		for a.referee.judged < stride {
			a.referee.step(stride)
		}
		for _, p := range a.others {
			p.forget(min(needed, stride))
		}
	}
	for _, s := range a.stations {
		s.sent.forget(a.oldestUnread(now, s.sent.reaches) - filterMemory)
	}
}

// oldestUnread returns how far back the receivers in the bands that matter can still read.
func (a *Air) oldestUnread(now time.Duration, matters func(units.Band) bool) time.Duration {
	oldest := now
	for _, s := range a.stations {
		if d := s.open; d != nil && d.rx.on && matters(d.band()) {
			oldest = min(oldest, max(d.grid.time(d.rx.next), now-d.rx.depth))
		}
	}
	return oldest
}
