package units

import "math"

// A Position is a place on the testbed, from an origin that the user chooses.
type Position struct {
	X Metre `json:"x_m"`
	Y Metre `json:"y_m"`
	Z Metre `json:"z_m,omitzero"`
}

// Distance returns the length of the straight line from p to q.
func (p Position) Distance(q Position) Metre {
	return Metre(math.Hypot(math.Hypot(float64(p.X-q.X), float64(p.Y-q.Y)), float64(p.Z-q.Z)))
}

// PathLoss is the log-distance model: AtOneMetre + 10·Exponent·log10(d / 1 m).
type PathLoss struct {
	AtOneMetre Decibel
	Exponent   float64
}

// Between returns the loss from p to q. The model knows nothing of the near
// field, so it stops at 0 dB.
func (m PathLoss) Between(p, q Position) Decibel {
	return max(0, m.AtOneMetre+Decibel(m.Exponent)*FromRatio(float64(p.Distance(q))))
}
