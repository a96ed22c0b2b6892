package modem

import (
	"log/slog"
	"math"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/throttle"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/units"
)

const (
	// gapSamples zeros in a row end a packet.
	gapSamples = 32
	// largestValue keeps the gain that tames a sample within float32's normal range.
	largestValue = 1e30
	// noticeable is the gain, -0.1 dB, below which limiting is worth a log line.
	noticeable = 0.9886
)

// A framer finds the packets in a stream, and queues each once it has been
// limited and its spectrum has been checked. A packet of up to two of the
// limiter's pieces is dealt with whole; a longer one goes on piece by piece.
type framer struct {
	queue   *queue
	limiter limiter
	spill   *spillMeter
	log     *slog.Logger

	// held is the part of the current packet that is not queued yet, and
	// heldSince is when some of it last was. Messages ended at the offsets cuts.
	held      []complex64
	heldSince time.Time
	cuts      []int
	// zeros counts the zeros that held ends with.
	zeros     int
	delimited bool

	saidLimited, saidInvalid bool
	warnings                 *slog.Logger
	refused                  int64
}

func newFramer(q *queue, rate, width units.Hertz, level units.DBFS, log *slog.Logger) (*framer, error) {
	f := &framer{queue: q, limiter: newLimiter(rate, level), log: log, warnings: throttle.Logger(log, clock.Real{})}
	f.held = make([]complex64, 0, 2*f.limiter.piece)
	var err error
	f.spill, err = newSpillMeter(rate, width)
	return f, err
}

// add takes the stream's next samples, and may change them.
func (f *framer) add(samples []complex64, then boundary) {
	for len(samples) > 0 {
		if len(f.held) == 0 {
			if samples = f.passSilence(samples); len(samples) == 0 {
				break
			}
			f.heldSince = time.Now()
		}
		samples = samples[f.hold(samples):]
		switch {
		case f.zeros == gapSamples:
			f.delimited = true
			f.endPacket()
		case len(f.held) == cap(f.held):
			f.limiter.limitPiece(f.held)
			f.release(f.limiter.piece, midPacket)
		}
	}
	switch {
	case then == streamEnd:
		f.endPacket()
		f.limiter.forget()
		f.delimited = false
	case then == messageEnd && len(f.held) > 0 && (len(f.cuts) == 0 || f.cuts[len(f.cuts)-1] < len(f.held)):
		f.cuts = append(f.cuts, len(f.held))
	}
}

// passSilence queues the zeros that samples begin with, and returns the rest.
func (f *framer) passSilence(samples []complex64) []complex64 {
	n := 0
	for n < len(samples) && samples[n] == 0 {
		n++
	}
	f.limiter.rest(n)
	f.queue.pushSilence(samples[:n])
	return samples[n:]
}

// hold takes samples until held is full or a gap is complete, and returns how many.
func (f *framer) hold(samples []complex64) int {
	samples = samples[:min(len(samples), cap(f.held)-len(f.held))]
	zeros, invalid := f.zeros, false
	for i, s := range samples {
		// Without their signs, floats order as their bits do, and NaN comes last.
		size := max(math.Float32bits(real(s))<<1, math.Float32bits(imag(s))<<1)
		if size > math.Float32bits(largestValue)<<1 {
			samples[i], size, invalid = 0, 0, true
		}
		if size != 0 {
			zeros = 0
		} else if zeros++; zeros == gapSamples {
			samples = samples[:i+1]
			break
		}
	}
	if invalid && !f.saidInvalid {
		f.saidInvalid = true
		f.log.Warn("the waveform has samples that are NaN, infinite or beyond 1e30, which are sent as zeros; is it cf32?")
	}
	f.held, f.zeros = append(f.held, samples...), zeros
	return len(samples)
}

// due returns when to stop waiting for the rest of the current packet.
func (f *framer) due() time.Time {
	if f.delimited {
		return f.heldSince.Add(delimitedPatience)
	}
	return f.heldSince.Add(patience)
}

func (f *framer) endPacket() {
	if len(f.held) > 0 {
		f.limiter.limitRest(f.held[:len(f.held)-f.zeros])
		f.release(len(f.held), packetCut)
	}
	f.zeros = 0
}

// release queues the first n held samples, which have been limited.
func (f *framer) release(n int, then cut) {
	if gain := f.limiter.gain; gain < noticeable && !f.saidLimited {
		f.saidLimited = true
		f.log.Warn("the waveform exceeds transmit.level or full scale, so it is turned down",
			"by", units.FromRatio(1/(gain*gain)), "level", units.FromMeanSquare(f.limiter.level))
	}
	f.checkSpill(f.held[:n])

	done, kept := 0, f.cuts[:0]
	for _, end := range f.cuts {
		if end > n {
			kept = append(kept, end-n)
			continue
		}
		f.queue.push(f.held[done:end], messageCut)
		done = end
	}
	f.queue.push(f.held[done:n], then)
	f.held, f.cuts, f.heldSince = f.held[:copy(f.held, f.held[n:])], kept, time.Now()
}

// checkSpill silences samples that put too much power outside the channel.
// They still take their time on air, or a refused source would run wild.
func (f *framer) checkSpill(samples []complex64) {
	outside := f.spill.outside(samples)
	if outside <= spillLimit*f.limiter.level {
		return
	}
	clear(samples)
	f.refused += int64(len(samples))
	f.warnings.Error("the waveform spills outside the narrowest channel, so silence is sent instead; filter it or narrow it",
		"bandwidth", f.spill.width, "outside", units.FromMeanSquare(outside),
		"allowed", units.FromMeanSquare(spillLimit*f.limiter.level), "refused_samples", f.refused)
}
