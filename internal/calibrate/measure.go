package calibrate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

const (
	// A measurement is the median of several pieces, which must agree: a burst of
	// interference or a gap in the tone then shows, instead of shifting the result.
	pieces       = 8
	pieceSamples = 1 << 14
	maxSpread    = units.Decibel(1)

	fftSize = 512
	// toneBins on each side of its peak hold a tone, whatever the window leaks.
	toneBins = 4
	// toneShare is how far from the center a tone is put, as a share of the sample
	// rate: clear of the DC spike, and far from the roll-off.
	toneShare = 1.0 / 8
	// leastSNR is by how much a tone must exceed the noise in its bins.
	leastSNR units.Decibel = 15
	// loudest is the level above which a receiver may be compressing.
	loudest units.DBFS = -3

	maxOverflows = 20
)

var errTooStrong = errors.New("the receiver is overdriven")

// capture returns the samples of one measurement, after passing over skip of them.
// If feed is not nil, it is told of all that are read, to keep a transmitter in step.
func capture(ctx context.Context, radio sdr.Device, center units.Hertz, skip int, feed func(samples int) error) ([]complex64, error) {
	if err := radio.Listen(center); err != nil {
		return nil, fmt.Errorf("tuning to %v: %w", center, err)
	}
	samples := make([]complex64, pieces*pieceSamples)
	limit := max(1, radio.Info().SampleRate.Samples(chunkTime))
	for at, gaps := -skip, 0; at < len(samples); {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		block, err := radio.Read(min(limit, len(samples)-at))
		if errors.Is(err, sdr.ErrOverflow) && gaps < maxOverflows {
			at, gaps = -skip, gaps+1
			continue
		}
		if err == nil && feed != nil {
			err = feed(block.Len())
		}
		if err != nil {
			return nil, fmt.Errorf("measuring at %v: %w", center, err)
		}
		iq.Decode(samples[max(0, at):], block.Slice(min(max(0, -at), block.Len()), block.Len()))
		at += block.Len()
	}
	return samples, radio.Rest()
}

// A spectrum holds mean squares, with DC in the middle.
type spectrum []float64

// steady applies measure to each piece, and returns the median.
func steady(samples []complex64, rate units.Hertz, measure func(piece []complex64, s spectrum) (float64, error)) (units.DBFS, error) {
	detector, err := sensing.NewDetector(sensing.Config{SampleRate: rate, FFTSize: fftSize})
	if err != nil {
		return 0, err
	}
	var levels []units.DBFS
	for piece := range slices.Chunk(samples, pieceSamples) {
		detector.Begin(0)
		detector.Add(iq.View(piece))
		if detector.Peek(units.Band{Width: rate}).Clipped {
			return 0, fault{errTooStrong}
		}
		var s spectrum
		for _, level := range detector.Spectrum(nil) {
			s = append(s, level.MeanSquare())
		}
		power, err := measure(piece, s)
		if err != nil {
			return 0, fault{err}
		}
		levels = append(levels, units.FromMeanSquare(power))
	}
	slices.Sort(levels)
	if spread := units.Decibel(levels[pieces-1] - levels[0]); !(spread <= maxSpread) {
		return 0, fault{fmt.Errorf("the level wavers by %v, so a cable is loose or another signal is getting in", spread)}
	}
	return (levels[pieces/2-1] + levels[pieces/2]) / 2, nil
}

// noiseLevel returns the whole-band level without DC.
func noiseLevel(samples []complex64, rate units.Hertz) (units.DBFS, error) {
	return steady(samples, rate, func(piece []complex64, s spectrum) (float64, error) {
		var sum complex128
		var squares float64
		for _, x := range piece {
			sum += complex128(x)
			squares += float64(real(x))*float64(real(x)) + float64(imag(x))*float64(imag(x))
		}
		n := float64(len(piece))
		variance := squares/n - (real(sum)*real(sum)+imag(sum)*imag(sum))/(n*n)
		// Spurs are part of a receiver's floor, but do not make up half of it.
		line := max(s.line(toneBins, fftSize/2-2*toneBins), s.line(fftSize/2+2*toneBins+1, fftSize-toneBins))
		switch {
		case !(variance > 1e-15):
			return 0, errors.New("the samples do not vary, so the receive gain is too low to show the noise")
		case line > variance/2:
			return 0, errors.New("there is a carrier in the band, so the input is not terminated")
		}
		return variance, nil
	})
}

// toneLevel returns the level of a tone, without the noise under it. The tone may
// miss its offset by half of it, as two oscillators never agree.
func toneLevel(samples []complex64, rate, offset units.Hertz) (units.DBFS, error) {
	return steady(samples, rate, func(_ []complex64, s spectrum) (float64, error) {
		bins := int(math.Round(float64(offset / rate * fftSize)))
		noise := slices.Sorted(slices.Values(s))[fftSize/2] * (2*toneBins + 1)
		power := s.line(fftSize/2+bins/2, fftSize/2+bins*3/2+1) - noise
		switch {
		case !(power > noise*leastSNR.Ratio()):
			return 0, ErrTooWeak
		case power > loudest.MeanSquare():
			return 0, errTooStrong
		}
		return power, nil
	})
}

// line returns the power around the strongest bin from from up to, but without, to.
func (s spectrum) line(from, to int) (power float64) {
	peak := from + slices.Index(s[from:to], slices.Max(s[from:to]))
	for _, p := range s[peak-toneBins : peak+toneBins+1] {
		power += p
	}
	return power
}
