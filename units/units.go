// Package units owns the physical quantities that coexistd computes with: their
// types, the conversions between them, and how people write them.
package units

import (
	"fmt"
	"math"
	"strconv"
)

// Boltzmann is Boltzmann's constant in joules per kelvin.
const Boltzmann = 1.380649e-23

type (
	// Hertz is a frequency, a bandwidth or a rate of complex samples.
	Hertz float64
	// Decibel is a ratio of two powers: a gain, a loss or a margin.
	Decibel float64
	// DBm is a power in decibels above one milliwatt.
	DBm float64
	// DBFS is a mean of I²+Q² in decibels, where each component's full scale is 1.
	DBFS float64
	// Watt is a power on the linear scale, on which powers add.
	Watt float64
	// Kelvin is a noise temperature: a power divided by k·B.
	Kelvin float64
	// Metre is a distance.
	Metre float64
	// BitRate is a capacity in bits per second.
	BitRate float64
)

// Multiples of one hertz.
const (
	KHz Hertz = 1e3
	MHz Hertz = 1e6
	GHz Hertz = 1e9
)

// RoomTemperature is the reference temperature of noise figures.
const RoomTemperature Kelvin = 290

// FromRatio expresses a ratio of powers in decibels.
func FromRatio(ratio float64) Decibel { return Decibel(10 * math.Log10(ratio)) }

// Ratio returns the ratio of powers that d stands for.
func (d Decibel) Ratio() float64 { return math.Pow(10, float64(d)/10) }

// FromMeanSquare expresses a mean of I²+Q² in dBFS.
func FromMeanSquare(power float64) DBFS { return DBFS(FromRatio(power)) }

// MeanSquare returns the mean of I²+Q² that l stands for.
func (l DBFS) MeanSquare() float64 { return Decibel(l).Ratio() }

// Add returns the level after a gain.
func (l DBFS) Add(gain Decibel) DBFS { return l + DBFS(gain) }

// DBm returns the power that l stands for where 0 dBFS stands for fullScale.
func (l DBFS) DBm(fullScale DBm) DBm { return fullScale + DBm(l) }

// Add returns the power after a gain; a loss is a negative gain.
func (p DBm) Add(gain Decibel) DBm { return p + DBm(gain) }

// Sub returns by how much p exceeds q.
func (p DBm) Sub(q DBm) Decibel { return Decibel(p - q) }

// Watts returns p on the linear scale.
func (p DBm) Watts() Watt { return Watt(Decibel(p).Ratio() / 1000) }

// DBm returns w on the logarithmic scale; zero watts is -Inf.
func (w Watt) DBm() DBm { return DBm(FromRatio(float64(w) * 1000)) }

// Temperature returns the temperature of w spread over a bandwidth: T = P/(k·B).
func (w Watt) Temperature(bandwidth Hertz) Kelvin {
	return Kelvin(float64(w) / (Boltzmann * float64(bandwidth)))
}

// Power returns the power of t in a bandwidth: P = k·T·B.
func (t Kelvin) Power(bandwidth Hertz) Watt {
	return Watt(Boltzmann * float64(t) * float64(bandwidth))
}

// String writes frequencies as radio people do: 2437 MHz rather than 2.437 GHz.
func (f Hertz) String() string {
	switch size := Hertz(math.Abs(float64(f))); {
	case size >= MHz:
		return decimal(float64(f/MHz), 6) + " MHz"
	case size >= KHz:
		return decimal(float64(f/KHz), 3) + " kHz"
	default:
		return decimal(float64(f), 3) + " Hz"
	}
}

func (d Decibel) String() string { return decimal(float64(d), 2) + " dB" }
func (p DBm) String() string     { return decimal(float64(p), 2) + " dBm" }
func (l DBFS) String() string    { return decimal(float64(l), 2) + " dBFS" }
func (m Metre) String() string   { return decimal(float64(m), 2) + " m" }
func (w Watt) String() string    { return fmt.Sprintf("%.3g W", float64(w)) }
func (t Kelvin) String() string  { return fmt.Sprintf("%.4g K", float64(t)) }

func (r BitRate) String() string {
	if r != 0 && r < 1e6 {
		return decimal(float64(r)/1e3, 1) + " kbit/s"
	}
	return decimal(float64(r)/1e6, 1) + " Mbit/s"
}

// decimal writes x with at most the given decimal places.
func decimal(x float64, places int) string {
	scale := math.Pow10(places)
	// Adding zero turns a rounded -0 into 0.
	return strconv.FormatFloat(math.Round(x*scale)/scale+0, 'f', -1, 64)
}
