package node

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

const (
	// deafLooks is how many in a row must show the same fault. One may be a driver's padding.
	deafLooks = 3
	// deafLevel is how far under its calibrated noise a receiver must read. Drift and ripple stay well within it.
	deafLevel units.Decibel = 6
	// fingerprintBytes of noise never repeat by chance.
	fingerprintBytes = 512
)

// deafness recognises a receiver that delivers samples and hears nothing, which
// would look like a clear channel. Its errors are radio faults.
type deafness struct {
	// off is set for a recording, which may hold silence and does repeat.
	off        bool
	rate       units.Hertz
	knownNoise func(center units.Hertz) (units.DBFS, bool)

	// opening and previous are the first bytes of this look and of the last.
	opening, previous []byte
	// varied says that not all samples of this look were alike.
	varied bool
	// frozen and faint count the looks in a row that were so.
	frozen, faint int
}

func (d *deafness) beginLook() {
	d.opening, d.previous, d.varied = d.previous[:0], d.opening, false
}

func (d *deafness) add(block iq.Block) {
	data, size := block.Data, block.Format.Size()
	if len(data) == 0 {
		return
	}
	d.opening = append(d.opening, data[:min(len(data), fingerprintBytes-len(d.opening))]...)
	d.varied = d.varied || !bytes.Equal(data[:size], d.opening[:size]) || !bytes.Equal(data[size:], data[:len(data)-size])
}

// suspicious reports whether the last look showed a fault, and so is no evidence of a clear channel.
func (d *deafness) suspicious() bool { return d.frozen > 0 || d.faint > 0 }

func (d *deafness) checkSamples() error {
	// Noise that is mostly under one step of the converter may open alike by chance.
	repeated := bytes.Equal(d.opening, d.previous) && changes(d.opening) > fingerprintBytes/8
	if d.frozen++; d.off || d.varied && !repeated {
		d.frozen = 0
	}
	switch {
	case d.frozen < deafLooks:
		return nil
	case d.varied:
		return errors.New("the receiver is deaf: it delivers the same samples again and again")
	}
	return errors.New("the receiver is deaf: its samples do not change; if the gain is very low, raise it")
}

// changes counts the bytes that differ from those one sample of any format before.
func changes(data []byte) (n int) {
	const largestSample = 8
	for i := largestSample; i < len(data); i++ {
		if data[i] != data[i-largestSample] {
			n++
		}
	}
	return n
}

func (d *deafness) checkLevel(hop sensing.Hop, look sensing.Look) error {
	if d.off || d.knownNoise == nil {
		return nil
	}
	noise, known := d.knownNoise(hop.Center)
	deficit := units.Decibel(noise-look.Power) + units.FromRatio(float64(min(hop.Part.Width/d.rate, 1)))
	if d.faint++; !known || deficit < deafLevel {
		d.faint = 0
	}
	if d.faint < deafLooks {
		return nil
	}
	return fmt.Errorf("the receiver is deaf: it reads more than %v under its calibrated noise", deafLevel)
}
