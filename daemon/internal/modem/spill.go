package modem

import (
	"math"

	"github.com/coexistd/coexistd/internal/mask"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// spillLimit is the power allowed outside the channel, as a share of the level.
var spillLimit = (-mask.ModemACLR).Ratio()

// With this many bins across the channel, the window leaks well under
// spillLimit from a waveform that is flat right up to the edges.
const channelBins = 200

// A spillMeter measures the power outside a channel that is centered on 0 Hz.
type spillMeter struct {
	rate, width units.Hertz
	// detector is nil if the channel is as wide as the sample rate.
	detector *sensing.Detector
	silence  iq.Block
	spectrum []units.DBFS
}

func newSpillMeter(rate, width units.Hertz) (m *spillMeter, err error) {
	m = &spillMeter{rate: rate, width: width}
	if width >= rate {
		return m, nil
	}
	size := sensing.MinFFTSize
	for size < sensing.MaxFFTSize && float64(size)*float64(width/rate) < channelBins {
		size *= 2
	}
	m.silence = iq.View(make([]complex64, size))
	m.detector, err = sensing.NewDetector(sensing.Config{SampleRate: rate, FFTSize: size, Window: sensing.Hann})
	return m, err
}

// outside returns the mean square of the part of samples that lies outside the channel.
func (m *spillMeter) outside(samples []complex64) float64 {
	if m.detector == nil {
		return 0
	}
	// The window hides the ends of each frame, so a second pass is half a frame
	// out of step. The zeros around the samples make a packet's own edges count.
	size, fed := m.silence.Len(), 0
	m.detector.Begin(0)
	for _, before := range [...]int{size / 4, 3 * size / 4} {
		after := size - (before+len(samples))%size
		m.detector.Add(m.silence.Slice(0, before))
		m.detector.Add(iq.View(samples))
		m.detector.Add(m.silence.Slice(0, after))
		fed += before + len(samples) + after
	}

	var sum float64
	m.spectrum = m.detector.Spectrum(m.spectrum)
	for i, level := range m.spectrum {
		if math.Abs(float64(i-size/2))*float64(m.rate) > float64(size)*float64(m.width)/2 {
			sum += level.MeanSquare()
		}
	}
	return sum * float64(fed) / float64(2*len(samples))
}
