package standin

// #include "src/air.h"
import "C"

import (
	"cmp"
	"math"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/coexistd/coexistd/units"
)

// A Primary is a signal at the radio's input. Up to 16 can be heard at once.
type Primary struct {
	// Start is when it came on.
	Start   time.Duration
	emitter *C.struct_emitter
}

// A Rhythm says when a signal's bursts begin: number k at k × Every after the
// signal's Start, and later than that by a random time of up to Jitter.
type Rhythm struct {
	Every, Jitter time.Duration
	// Start, if set, is the signal's Start, so that several can take turns. Otherwise it starts at once.
	Start time.Duration
}

// A Clip is a burst of baseband samples. Their scale does not matter, and the
// rate need not be the radio's.
type Clip struct {
	Samples []complex64
	Rate    units.Hertz
}

// StartPrimary switches on a steady signal of flat spectrum. The level is its power at the radio's input.
func (r *Radio) StartPrimary(band units.Band, level units.DBm) *Primary {
	return r.start(flat(band, level))
}

// StartBeacons is StartPrimary for a signal that comes in bursts of one length.
// Their edges are exact to a sample, and the level is that within a burst.
func (r *Radio) StartBeacons(band units.Band, level units.DBm, length time.Duration, rhythm Rhythm) *Primary {
	r.t.Helper()
	return r.start(r.repeat(flat(band, level), length, rhythm))
}

// StartClip plays a clip again and again around a center. The level is its mean
// power at the radio's input. What lies outside the radio's band is not heard.
func (r *Radio) StartClip(clip Clip, center units.Hertz, level units.DBm, rhythm Rhythm) *Primary {
	r.t.Helper()
	e := flat(units.Band{Center: center, Width: clip.Rate}, level)
	e.clip_first, e.clip_count = C.uint32_t(r.store(clip.Samples)), C.uint32_t(len(clip.Samples))
	length := time.Duration(float64(len(clip.Samples)) / float64(clip.Rate) * float64(time.Second))
	return r.start(r.repeat(e, length, rhythm))
}

func flat(band units.Band, level units.DBm) C.struct_emitter {
	return C.struct_emitter{center_hz: C.double(band.Center), width_hz: C.double(band.Width), dbm: C.double(level)}
}

func (r *Radio) repeat(e C.struct_emitter, length time.Duration, rhythm Rhythm) C.struct_emitter {
	r.t.Helper()
	if length <= 0 || rhythm.Jitter < 0 || length+rhythm.Jitter > rhythm.Every {
		r.t.Fatalf("bursts of %v do not fit the rhythm %+v", length, rhythm)
	}
	e.length_ns, e.period_ns, e.jitter_ns = C.int64_t(length), C.int64_t(rhythm.Every), C.int64_t(rhythm.Jitter)
	e.on_ns = C.int64_t(rhythm.Start)
	return e
}

// store puts samples into the air with a mean square of 1, and returns where they begin.
func (r *Radio) store(samples []complex64) (first int) {
	r.t.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	var energy float64
	for _, x := range samples {
		energy += float64(real(x)*real(x) + imag(x)*imag(x))
	}
	if energy == 0 || r.clipSamples+len(samples) > C.MAX_CLIP_SAMPLES {
		r.t.Fatalf("a clip must not be silent, and one air holds at most %d samples of clips", C.MAX_CLIP_SAMPLES)
	}
	first, r.clipSamples = r.clipSamples, r.clipSamples+len(samples)
	scale := complex(float32(math.Sqrt(float64(len(samples))/energy)), 0)
	pool := (*[C.MAX_CLIP_SAMPLES]complex64)(unsafe.Pointer(&r.air.clip_samples))
	for i, x := range samples {
		pool[first+i] = x * scale
	}
	return first
}

func (r *Radio) start(e C.struct_emitter) *Primary {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.air.primary_count == C.MAX_PRIMARIES {
		r.t.Fatalf("one air holds at most %d primaries", C.MAX_PRIMARIES)
	}
	p := &Primary{cmp.Or(time.Duration(e.on_ns), Now()), &r.air.primaries[r.air.primary_count]}
	e.on_ns, e.off_ns = C.int64_t(p.Start), math.MaxInt64
	*p.emitter = e
	shared(&r.air.primary_count).Add(1)
	return p
}

// Burst returns when burst number k of beacons or a clip begins, counting from 0.
func (p *Primary) Burst(k int) time.Duration {
	return time.Duration(C.burst_start(p.emitter, C.int64_t(k)))
}

// Stop switches the primary user off, and returns when it went off.
func (p *Primary) Stop() time.Duration {
	off := (*int64)(unsafe.Pointer(&p.emitter.off_ns))
	atomic.CompareAndSwapInt64(off, math.MaxInt64, int64(Now()))
	return time.Duration(atomic.LoadInt64(off))
}
