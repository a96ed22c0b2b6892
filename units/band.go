package units

import "fmt"

// A Band is a stretch of spectrum.
type Band struct {
	Center Hertz `json:"center_hz"`
	Width  Hertz `json:"bandwidth_hz"`
}

// Low returns the lower edge.
func (b Band) Low() Hertz { return b.Center - b.Width/2 }

// High returns the upper edge.
func (b Band) High() Hertz { return b.Center + b.Width/2 }

// Overlap returns the width that b and other share.
func (b Band) Overlap(other Band) Hertz {
	return max(0, min(b.High(), other.High())-max(b.Low(), other.Low()))
}

func (b Band) String() string { return fmt.Sprintf("%v at %v", b.Width, b.Center) }
