package sensing

import (
	"slices"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/units"
)

// A Detector judges looks from one receiver at one gain, and keeps a noise floor
// for each tuning that it has seen. After a change of gain, make a new one.
// Only one goroutine may use it at a time.
type Detector struct {
	config      Config
	uncertainty float64 // as a ratio
	ceiling     float64 // as a mean square
	rollOff     *rollOff
	tunings     tunings
	residue     *residue // the second stage; nil if it is off

	// The look in progress.
	center    units.Hertz
	look      *exposure
	floor     *floor // what it is judged against: the tuning's floor, corrected by the look itself
	developed bool   // floor and the look's powers are up to date
	usable    bool
	lesson    lesson
	latest    ruling
}

// NewDetector returns a detector that knows nothing of its receiver yet but c.
func NewDetector(c Config) (*Detector, error) {
	c, err := c.complete()
	if err != nil {
		return nil, err
	}
	look, err := newExposure(c)
	if err != nil {
		return nil, err
	}
	d := &Detector{
		config:      c,
		uncertainty: c.NoiseUncertainty.Ratio(),
		ceiling:     c.NoiseCeiling.MeanSquare(),
		rollOff:     newRollOff(look.layout),
		look:        look,
		floor:       newFloor(look.layout),
	}
	if c.Classify {
		look.reel = newReel(look.layout, c.SampleRate, look.baseFrames)
		if d.residue, err = newResidue(newSurvey(look.reel, c.SampleRate)); err != nil {
			return nil, err
		}
	}
	return d, nil
}

// FFTSize returns the samples in a frame: the least that a look needs, and the
// length of a spectrum.
func (d *Detector) FFTSize() int { return d.look.size }

// Begin starts a look with the receiver tuned to center, and forgets all earlier samples.
func (d *Detector) Begin(center units.Hertz) {
	d.learn()
	d.center, d.developed, d.lesson = center, false, lesson{}
	d.look.reset()
}

// Add takes the look's next samples: any number, in any format. It does not
// keep the block, and with a power-of-two FFT size it does not allocate.
func (d *Detector) Add(block iq.Block) {
	d.learn()
	d.developed = false
	d.look.add(block)
}

// Finish judges the part of the look that lies in band, given in absolute
// frequencies. It may be called for several bands of one look: all are judged
// against the same floor, and the floor learns from the look once.
func (d *Detector) Finish(band units.Band) Look {
	look, bins := d.judge(band)
	d.lesson.note(d.look.layout, bins, look.Occupied)
	return look
}

// Peek is Finish without the learning, for looks that may hold our own transmitters.
func (d *Detector) Peek(band units.Band) Look {
	look, _ := d.judge(band)
	return look
}

// Spectrum returns the power in each bin of the last look, reusing dst's memory.
// Bin i of n lies at center + (i - n/2)·rate/n. The bins' powers add up to the
// whole band's, DC spike included.
func (d *Detector) Spectrum(dst []units.DBFS) []units.DBFS {
	d.develop()
	dst = slices.Grow(dst[:0], d.look.size)
	for _, power := range d.look.power {
		dst = append(dst, level(power))
	}
	return dst
}

// develop brings the look's powers and its floor up to date, and reports whether it can be judged.
func (d *Detector) develop() bool {
	if !d.developed {
		d.developed, d.usable = true, d.look.develop()
		d.chooseFloor()
		d.latest.valid = false
		if d.residue != nil {
			d.residue.made = false
		}
	}
	return d.usable
}
