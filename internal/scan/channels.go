package scan

import (
	"fmt"
	"math"
	"strconv"

	"github.com/coexistd/coexistd/units"
)

// MaxChannels bounds the channels of one scan.
const MaxChannels = 4096

// rounding is how far apart two frequencies may be and still be one.
const rounding units.Hertz = 1

// ISM is the 2.4 GHz band.
var ISM = between(2400*units.MHz, 2483.5*units.MHz)

// A Channel is a band to report on. Channels may overlap.
type Channel struct {
	Name string
	Band units.Band
	// Limit is the interference temperature limit, or zero if there is none.
	Limit units.Kelvin
}

// Within reports whether all of the channel lies in span.
func (c Channel) Within(span units.Band) bool {
	return c.Band.Low() >= span.Low()-rounding && c.Band.High() <= span.High()+rounding
}

// Tile cuts span into channels of the given width, from its lower edge. The last
// takes what is left. A width of zero gives Wi-Fi's channels where span holds
// any, and otherwise at most 20 channels of a round width.
func Tile(span units.Band, width units.Hertz) ([]Channel, error) {
	if width == 0 {
		if channels := wifiChannels(span); len(channels) > 0 && span.Width <= 2*ISM.Width {
			return channels, nil
		}
		width = roundUp(span.Width / 20)
	}
	count := math.Ceil(float64(span.Width/width) - 1e-6)
	if !(count >= 0 && count <= MaxChannels) {
		return nil, fmt.Errorf("cannot cut %v into channels of %v: there may be 1 to %d", span.Width, width, MaxChannels)
	}
	channels := make([]Channel, max(1, int(count)))
	for i := range channels {
		low := span.Low() + units.Hertz(i)*width
		channels[i] = Channel{Name: strconv.Itoa(i + 1), Band: between(low, min(low+width, span.High()))}
	}
	return channels, nil
}

func wifiChannels(span units.Band) (channels []Channel) {
	for n := 1; n <= 13; n++ {
		c := Channel{Name: fmt.Sprintf("wifi-%d", n), Band: units.Band{Center: units.Hertz(2407+5*n) * units.MHz, Width: 20 * units.MHz}}
		if c.Within(span) {
			channels = append(channels, c)
		}
	}
	return channels
}

// roundUp returns the least 1, 2 or 5 times a power of ten that is not below f.
func roundUp(f units.Hertz) units.Hertz {
	decade := units.Hertz(math.Pow(10, math.Floor(math.Log10(float64(f)))))
	for _, factor := range []units.Hertz{1, 2, 5} {
		if factor*decade >= f {
			return factor * decade
		}
	}
	return 10 * decade
}
