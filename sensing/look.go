package sensing

import (
	"math"

	"github.com/coexistd/coexistd/units"
)

// A Look is the verdict on one band during one run of samples. Its levels are
// always finite: digital silence reads -200 dBFS.
type Look struct {
	// Occupied is also set when nothing can be known: the receiver clipped, the
	// look was shorter than one frame, or the band was not sampled.
	Occupied bool
	// Clipped reports a sample at full scale, or one that is not finite.
	Clipped bool
	Power   units.DBFS // the mean in the band, without the receiver's DC spike
	Burst   units.DBFS // the power in the band while the signal is on; at least Power
	Noise   units.DBFS // the floor in the band
	Samples int
}

const silence units.DBFS = -200

// level returns a mean square in dBFS, no lower than silence.
func level(power float64) units.DBFS {
	if !(power > 1e-20) {
		return silence
	}
	return units.FromMeanSquare(power)
}

// A Hop is one tuning, and the part of a channel to judge from it.
type Hop struct {
	Center units.Hertz
	Part   units.Band
}

// hopShare is the part of the sampled band that a hop uses. In the rest the
// receiver's filter rolls off, and signals would read low.
const hopShare = 0.75

// Hops returns the tunings that cover a channel, from low to high: one at its
// center if it is no wider than the sample rate. It returns none unless the rate is positive.
func Hops(channel units.Band, rate units.Hertz) []Hop {
	if !(rate > 0) {
		return nil
	}
	if !(channel.Width > rate) {
		return []Hop{{channel.Center, channel}}
	}
	hops := make([]Hop, int(math.Ceil(float64(channel.Width/(hopShare*rate)))))
	width := channel.Width / units.Hertz(len(hops))
	for i := range hops {
		center := channel.Low() + (units.Hertz(i)+0.5)*width
		hops[i] = Hop{center, units.Band{Center: center, Width: width}}
	}
	return hops
}

// Join returns the look at a whole channel from the looks at its parts. Powers
// add, and it is occupied if any part is, or if there are no parts.
func Join(looks ...Look) Look {
	if len(looks) == 1 {
		return looks[0]
	}
	whole := Look{Occupied: len(looks) == 0}
	var power, burst, noise float64
	for _, part := range looks {
		whole.Occupied = whole.Occupied || part.Occupied
		whole.Clipped = whole.Clipped || part.Clipped
		whole.Samples += part.Samples
		power += part.Power.MeanSquare()
		burst += part.Burst.MeanSquare()
		noise += part.Noise.MeanSquare()
	}
	whole.Power, whole.Burst, whole.Noise = level(power), level(burst), level(noise)
	return whole
}
