package faultsim

import "time"

// faults are what can befall a host for a while. Each returns what ends it.
var faults = []struct {
	name  string
	begin func(h *host, length time.Duration) (end func())
}{
	{"delay", func(h *host, _ time.Duration) func() {
		h.delay = h.run.between(0, []time.Duration{time.Millisecond, 20 * time.Millisecond, grantLifetime}[h.run.IntN(3)])
		return h.calm
	}},
	{"reordering", func(h *host, _ time.Duration) func() {
		h.jitter = h.run.between(time.Millisecond, grantLifetime/2)
		return h.calm
	}},
	{"loss", func(h *host, _ time.Duration) func() { h.loss = h.run.Float64(); return h.calm }},
	{"duplicates", func(h *host, _ time.Duration) func() { h.repeat = h.run.Float64(); return h.calm }},
	{"partition", func(h *host, _ time.Duration) func() { h.cutOut, h.cutIn = true, true; return h.calm }},
	{"cannot send", func(h *host, _ time.Duration) func() { h.cutOut = true; return h.calm }},
	{"cannot receive", func(h *host, _ time.Duration) func() { h.cutIn = true; return h.calm }},
	{"freeze", func(h *host, length time.Duration) func() {
		h.frozenUntil = max(h.frozenUntil, h.run.world.Clock.Now()+length)
		return func() {}
	}},
	{"crash", func(h *host, _ time.Duration) func() { h.crash(); return h.start }},
	{"restart", func(h *host, _ time.Duration) func() {
		if h.stop != nil {
			h.stop()
			h.stop = nil
		}
		return h.start
	}},
	{"store outage", func(h *host, _ time.Duration) func() {
		h.run.bucket.down = true
		return func() { h.run.bucket.down = false }
	}},
	{"store wiped", func(h *host, _ time.Duration) func() { h.run.bucket.lose(); return func() {} }},
}

// planStorm schedules faults that overlap freely, and have all ended by stormEnds.
func (r *run) planStorm() {
	for range 2 + r.IntN(9) {
		victims := r.nodes
		if r.chance(0.3) {
			victims = r.coordinators
		}
		h, fault := victims[r.IntN(len(victims))], faults[r.IntN(len(faults))]
		at := r.between(stormBegins, stormEnds)
		length := min(r.between(10*time.Millisecond, 1500*time.Millisecond), stormEnds-at)
		r.world.Clock.After(at, func() {
			r.log.Info("FAULT", "what", fault.name, "host", h.name, "for", length)
			r.world.Clock.After(length, fault.begin(h, length))
		})
	}
}
