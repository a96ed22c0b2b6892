package selftest

import (
	"errors"
	"fmt"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

const (
	// glance is the samples in one level: few enough to fit between two packets.
	glance = 1024
	// contrast tells a signal from noise.
	contrast units.Decibel = 6
	// mostOverflows in a row mean that the host cannot keep up at all.
	mostOverflows = 50
)

// levels describe a center: its quietest tenth, its median, and the share of its samples that clip.
type levels struct {
	floor, median units.DBFS
	clipped       float64
}

// read returns the next samples, and whether any were lost before them.
func (s *session) read(limit int) (block iq.Block, gap bool, err error) {
	for range mostOverflows {
		if err := s.ctx.Err(); err != nil {
			return block, gap, err
		}
		if block, err = s.radio.Read(max(limit, 1)); !errors.Is(err, sdr.ErrOverflow) {
			return block, gap, err
		}
		gap = true
	}
	return block, gap, fmt.Errorf("%w, %d times in a row: lower the sample rate", err, mostOverflows)
}

// level returns the power of the next glance without its DC, and the share of it that clips.
func (s *session) level() (level units.DBFS, clipped float64, err error) {
	var samples [glance]complex64
	for rest := samples[:]; len(rest) > 0; {
		block, _, err := s.read(len(rest))
		if err != nil {
			return 0, 0, err
		}
		rest = rest[len(iq.Decode(rest, block)):]
	}
	const rail = 0.99
	var sum complex128
	var squares float64
	for _, x := range samples {
		sum, squares = sum+complex128(x), squares+float64(real(x))*float64(real(x))+float64(imag(x))*float64(imag(x))
		if !(max(real(x), -real(x), imag(x), -imag(x)) < rail) {
			clipped += 1.0 / glance
		}
	}
	variance := (squares - (real(sum)*real(sum)+imag(sum)*imag(sum))/glance) / glance
	if !(variance > 1e-15) {
		variance = 0 // also if a sample is not a number
	}
	return units.FromMeanSquare(variance), clipped, nil
}

// firstLevel returns the level at the very start of a look.
func (s *session) firstLevel(center units.Hertz) (units.DBFS, error) {
	if err := s.radio.Listen(center); err != nil {
		return 0, err
	}
	level, _, err := s.level()
	return level, err
}

func (s *session) survey(center units.Hertz) (l levels, err error) {
	if err := s.radio.Listen(center); err != nil {
		return l, err
	}
	all := make([]units.DBFS, max(s.info.SampleRate.Samples(100*time.Millisecond)/glance, 10))
	for i := range all {
		level, clipped, err := s.level()
		if err != nil {
			return l, err
		}
		all[i], l.clipped = level, l.clipped+clipped/float64(len(all))
	}
	l.floor, l.median = quantile(all, 0.1), quantile(all, 0.5)
	return l, s.radio.Rest()
}

func (s *session) noise() (checks []Check, err error) {
	for _, center := range s.Centers {
		l, err := s.survey(center)
		if err != nil {
			return checks, err
		}
		c := Check{Name: "noise", Center: center, Result: Warn, Figure: figure(l.floor, s.NoiseCeiling, "dBFS")}
		switch {
		case l.floor.MeanSquare() == 0:
			c.Result, c.Note = Fail, "the samples do not vary, so the radio hears nothing: raise the receive gain"
		case l.floor > s.NoiseCeiling:
			c.Note = "this is above the noise ceiling, so the channel always counts as occupied: unless it is, lower the receive gain"
		case l.clipped > 1e-3:
			c.Note = fmt.Sprintf("%.1f%% of the samples clip, which counts as a primary user: lower the receive gain", 100*l.clipped)
		default:
			c.Result = Pass
		}
		s.levels, checks = append(s.levels, l), append(checks, c)
	}
	return checks, nil
}

// oldChannel looks for a loud channel's samples at the start of a look at a quiet one.
func (s *session) oldChannel() ([]Check, error) {
	loud, quiet := 0, 0
	for i, l := range s.levels {
		if l.floor > s.levels[loud].floor {
			loud = i
		}
		if l.median < s.levels[quiet].median {
			quiet = i
		}
	}
	c, usual := Check{Name: "old channel", Center: s.Centers[quiet]}, s.levels[quiet].median
	if !(s.levels[loud].floor > usual.Add(contrast)) {
		return []Check{{Name: c.Name, Note: "it takes a steady signal on one of the frequencies"}}, nil
	}
	var firsts []units.DBFS
	for range fewTrials {
		if _, err := s.firstLevel(s.Centers[loud]); err != nil {
			return nil, err
		}
		s.Clock.Sleep(idle)
		first, err := s.firstLevel(c.Center)
		if err != nil {
			return nil, err
		}
		firsts = append(firsts, first)
	}
	return []Check{judgeFirsts(c, firsts, usual, "a look begins with samples from the frequency before")}, s.radio.Rest()
}

// judgeFirsts fails a check if looks mostly begin louder than is usual there.
func judgeFirsts(c Check, firsts []units.DBFS, usual units.DBFS, fault string) Check {
	first := quantile(firsts, 0.5)
	if c.Result, c.Figure = Pass, figure(first, usual, "dBFS"); first > usual.Add(contrast/2) {
		c.Result, c.Note = Fail, fault
	}
	return c
}
