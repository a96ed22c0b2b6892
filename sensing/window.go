package sensing

import (
	"fmt"
	"math"
	"strings"
)

// A Window tapers each FFT frame. Levels read the same with all of them; they
// trade sensitivity against leakage from strong signals outside the channel.
type Window uint8

// The windows. The zero value is Hann.
const (
	Hann Window = iota
	Rectangular
	Hamming
	Blackman
	BlackmanHarris
	FlatTop
)

// Every window is a cosine sum: w[n] = Σ (-1)^m · terms[m] · cos(2πmn/N).
var windows = [...]struct {
	name  string
	terms []float64
}{
	Hann:           {"hann", []float64{0.5, 0.5}},
	Rectangular:    {"rectangular", []float64{1}},
	Hamming:        {"hamming", []float64{0.54, 0.46}},
	Blackman:       {"blackman", []float64{0.42, 0.5, 0.08}},
	BlackmanHarris: {"blackman-harris", []float64{0.35875, 0.48829, 0.14128, 0.01168}},
	FlatTop:        {"flat-top", []float64{0.21557895, 0.41663158, 0.277263158, 0.083578947, 0.006947368}},
}

// ParseWindow returns the window with the given name. Case and hyphens do not matter.
func ParseWindow(name string) (Window, error) {
	plain := strings.NewReplacer("-", "", "_", "", " ", "").Replace
	names := make([]string, len(windows))
	for w, window := range windows {
		if strings.EqualFold(plain(name), plain(window.name)) {
			return Window(w), nil
		}
		names[w] = window.name
	}
	return 0, fmt.Errorf("unknown window %q: use one of %s", name, strings.Join(names, ", "))
}

func (w Window) String() string {
	if int(w) >= len(windows) {
		return fmt.Sprintf("Window(%d)", w)
	}
	return windows[w].name
}

// lobe returns the half-width of the main lobe, in bins.
func (w Window) lobe() int { return len(windows[w].terms) }

// coefficients returns the window, scaled so that the bins of |FFT|² add up to
// the mean power. It is the periodic form, which confines a DC offset to the
// bins inside the main lobe; go-dsp's symmetric windows leak it into all bins.
func (w Window) coefficients(size int) []float64 {
	taper := make([]float64, size)
	energy := 0.0
	for n := range taper {
		for m, term := range windows[w].terms {
			taper[n] += term * math.Cos(float64(m)*math.Pi*(2*float64(n)/float64(size)+1))
		}
		energy += taper[n] * taper[n]
	}
	for n := range taper {
		taper[n] /= math.Sqrt(energy * float64(size))
	}
	return taper
}
