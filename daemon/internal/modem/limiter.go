package modem

import (
	"math"
	"time"

	"github.com/coexistd/coexistd/units"
)

const (
	// The level holds over every window. Fewer samples would measure a noise-like signal's luck, not its power.
	windowTime  = 100 * time.Microsecond
	leastWindow = 512
	// pieceTime is how far the limiter looks ahead, and how long a change of gain takes.
	pieceTime = 10 * time.Millisecond

	// recovery is how fast the gain comes back, in dB for each second of samples.
	recovery = 10
	// deepest keeps the gain within 20 dB of what is needed, so that one wild sample does not mute a link for long.
	deepest = 0.1
	// headroom covers float32's rounding of the gain and of the product.
	headroom = 1 - 1e-6
)

// A limiter turns packets down to a mean level and to full scale. It measures
// samples before it passes them, so it never overshoots; and it never clips,
// which would widen the spectrum.
type limiter struct {
	// level is the highest mean square.
	level         float64
	window, piece int
	rate          units.Hertz

	// gain is the amplitude factor on the last sample passed.
	gain float64
	// midPacket says that a piece of this packet has gone, so the gain may not
	// jump. Then ahead is the highest gain for the piece that follows it.
	midPacket bool
	ahead     float64
}

func newLimiter(rate units.Hertz, level units.DBFS) limiter {
	window := max(rate.Samples(windowTime), leastWindow)
	piece := max(rate.Samples(pieceTime)/window, 4) * window
	return limiter{level: level.MeanSquare(), window: window, piece: piece, rate: rate, gain: 1}
}

// forget starts afresh, for a new stream.
func (l *limiter) forget() { l.gain = 1 }

// rest lets the gain recover during n samples of silence.
func (l *limiter) rest(n int) { l.gain = l.recovered(n, 1) }

// recovered returns the gain to have n samples from now, if it must not exceed allowed.
func (l *limiter) recovered(n int, allowed float64) float64 {
	if l.gain >= allowed {
		return allowed
	}
	return min(l.gain*math.Pow(10, recovery*float64(n)/float64(l.rate)/20), allowed)
}

// limitPiece scales the first of the two pieces in held. It ends at a gain that also suits the second.
func (l *limiter) limitPiece(held []complex64) {
	if !l.midPacket {
		l.ahead = l.allowed(held[:l.piece])
	}
	next := l.allowed(held[l.piece-l.window:])
	l.scale(held[:l.piece], min(l.ahead, next))
	l.midPacket, l.ahead = true, next
}

// limitRest scales a whole packet, or all that is left of one.
func (l *limiter) limitRest(samples []complex64) {
	allowed := l.allowed(samples)
	if l.midPacket && len(samples) > l.piece {
		// The gain in force suits only the piece that limitPiece has seen, so the change must end within that.
		l.scale(samples[:l.piece], allowed)
		samples, allowed = samples[l.piece:], l.gain
	} else if l.midPacket {
		allowed = l.gain
	}
	l.scale(samples, allowed)
	l.midPacket = false
}

// scale applies a gain of at most allowed: at once at the start of a packet, and
// otherwise by a ramp. The ramp leaves a window at each end flat, so that the
// windows that span two pieces have one gain, which suits both.
func (l *limiter) scale(samples []complex64, allowed float64) {
	from, to := l.gain, max(l.recovered(len(samples), allowed), deepest*allowed)
	l.gain = to
	if l.midPacket && from != to {
		ramp := samples[l.window : len(samples)-l.window]
		multiply(samples[:l.window], from)
		for i, s := range ramp {
			share := float64(i) / float64(len(ramp))
			gain := float32(from*(1-share) + to*share)
			ramp[i] = complex(real(s)*gain, imag(s)*gain)
		}
		samples = samples[len(samples)-l.window:]
	}
	multiply(samples, to)
}

// allowed returns the highest gain, up to 1, that keeps samples within full
// scale, and their mean within the level: as a whole, and over every window.
func (l *limiter) allowed(samples []complex64) float64 {
	window := min(l.window, len(samples))
	var total, gone, loudest float64
	var peak uint32
	for i, s := range samples {
		total += power(s)
		if i >= window {
			gone += power(samples[i-window])
		}
		if sum := total - gone; sum > loudest {
			loudest = sum
		}
		peak = max(peak, math.Float32bits(real(s))<<1, math.Float32bits(imag(s))<<1)
	}
	if total == 0 {
		return 1
	}
	mean := max(loudest/float64(window), total/float64(len(samples)))
	if gain := min(math.Sqrt(l.level/mean), 1/float64(math.Float32frombits(peak>>1))); gain < 1 {
		return gain * headroom
	}
	return 1
}

func power(s complex64) float64 {
	i, q := float64(real(s)), float64(imag(s))
	return i*i + q*q
}

func multiply(samples []complex64, gain float64) {
	if g := float32(gain); g != 1 {
		for i, s := range samples {
			samples[i] = complex(real(s)*g, imag(s)*g)
		}
	}
}
