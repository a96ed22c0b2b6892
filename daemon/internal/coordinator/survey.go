package coordinator

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/units"
)

const (
	// A sounding starts this far below the transmitter's greatest power, in case
	// a receiver is close, and climbs only while some listener hears too little.
	soundingSpan units.Decibel = 60
	soundingStep units.Decibel = 15
	// soundingLooks is how many each listener takes at each power.
	soundingLooks = 16
	// A reading is good if its standard error is this share of it: about 0.1 dB.
	soundingError = 0.025
	// soundingPatience is how many frames a survey waits for anything.
	soundingPatience = 8 * soundingLooks
)

// A Survey measures the losses of a zone: each transmitter sounds in turn on a
// clear channel while all receivers and monitors listen. It only sets targets,
// so every rule on Grants holds as it does under the solver.
type Survey struct {
	// Wait is how long the nodes are given to join.
	Wait time.Duration
	// Progress is told of each sounding, and Done of the result, once. Neither may block.
	Progress func(link string, power units.DBm)
	Done     func(SurveyResult, error)

	result    SurveyResult
	finished  bool
	channel   *channel
	queue     []*link
	measuring map[*member]string // to the name that losses to it go by
	level     int
	deadline  time.Duration
}

// A SurveyResult holds the losses found.
type SurveyResult struct {
	Losses map[config.Path]units.Decibel
	// Bounded lists the paths too weak to measure. Their loss is at least what Losses says.
	Bounded []config.Path
	// Clipped lists the paths that saturated their receiver at every power. They have no entry.
	Clipped []config.Path
	// Estimated names the uncalibrated nodes, whose paths are only as good as their nominal figures.
	Estimated []string
}

func (*Survey) needsLosses() bool { return false }

func (s *Survey) listeners() (protocol.Order, bool) {
	if s.channel == nil {
		return protocol.Order{}, false
	}
	return s.listening(), true
}

func (s *Survey) listening() protocol.Order {
	o := listenOn(s.channel)
	o.Sounding = true
	return o
}

func (s *Survey) step(c *Coordinator) Outcome {
	if c.causes = nil; s.finished || c.now < c.opens+s.Wait {
		return Outcome{}
	}
	var err error
	if s.measuring == nil {
		err = s.begin(c)
	} else {
		err = s.proceed(c)
	}
	if err != nil || len(s.queue) == 0 {
		for _, l := range c.links {
			l.target = listenOn(l.channel)
		}
		s.finished, s.channel = true, nil
		s.Done(s.result, err)
	}
	return Outcome{}
}

func (s *Survey) begin(c *Coordinator) error {
	s.result.Losses, s.measuring = map[config.Path]units.Decibel{}, map[*member]string{}
	var present []*member
	for _, m := range c.members {
		switch l := m.link; {
		case m.unheard:
			continue
		case m.trouble().Given():
			return fmt.Errorf("%s cannot take part: %s", m.name, m.trouble())
		case m.is(protocol.Monitor):
			s.measuring[m] = m.name
		case l != nil && m == l.rx:
			s.measuring[m] = l.name
		case l != nil && !l.trouble.Given():
			s.queue = append(s.queue, l)
		}
		present = append(present, m)
		if m.report.Profile.Estimated {
			s.result.Estimated = append(s.result.Estimated, m.name)
		}
	}
	if len(s.queue) == 0 || len(s.measuring) == 0 {
		return fmt.Errorf("a survey needs a transmitter and a receiver or monitor; %d and %d have joined", len(s.queue), len(s.measuring))
	}
	for _, ch := range c.channels {
		unsensed := func(m *member) bool { return !c.fresh(m.observations[ch.index]) }
		if !ch.reachesPrimary() && !slices.ContainsFunc(present, unsensed) {
			s.channel = ch
			s.sound(c, -1)
			return nil
		}
	}
	return errors.New("no channel is clear at every node")
}

// sound has the first link in the queue transmit at the step above the given level.
func (s *Survey) sound(c *Coordinator, above int) {
	l := s.queue[0]
	levels := l.site.levels
	if top := levels.Count - 1; above < 0 {
		s.level = max(0, top-int(soundingSpan/levels.Step))
	} else {
		s.level = min(top, above+max(1, int(soundingStep/levels.Step)))
	}
	l.channel, l.reason, l.target = s.channel, reason.Of(reason.Sounding), s.listening()
	l.target.Transmit, l.target.Power = true, levels.List()[s.level]
	s.deadline = c.now + soundingPatience*c.timing.schedule.Period + 2*c.Zone.GrantLifetime
	if s.Progress != nil {
		s.Progress(l.name, l.target.Power)
	}
}

func (s *Survey) proceed(c *Coordinator) error {
	l := s.queue[0]
	if s.channel.reachesPrimary() {
		return fmt.Errorf("%s is no longer clear", s.channel.Name)
	}
	for _, waiting := range s.queue {
		if waiting.trouble.Given() {
			return fmt.Errorf("%s dropped out: %s", waiting.name, waiting.trouble)
		}
	}
	for _, m := range c.members {
		if ours := m.report.Contribution; s.measuring[m] != "" && (!c.steady.holds(ours.Steady) || ours.Looks < soundingLooks) {
			if c.now > s.deadline {
				return fmt.Errorf("%s did not measure the sounding of %s in time", m.name, l.name)
			}
			return nil
		}
	}

	last := s.level == l.site.levels.Count-1
	if !s.takeReadings(c, l, last) && !last {
		s.sound(c, s.level)
		return nil
	}
	l.target, s.queue = listenOn(l.channel), s.queue[1:]
	if len(s.queue) > 0 {
		s.sound(c, -1)
	}
	return nil
}

// takeReadings notes the losses that a sounding has shown, and reports whether all are known.
func (s *Survey) takeReadings(c *Coordinator, l *link, last bool) (complete bool) {
	complete = true
	for _, m := range c.members {
		path, ours := config.Path{From: l.name, To: s.measuring[m]}, m.report.Contribution
		if _, known := s.result.Losses[path]; known || path.To == "" {
			continue
		}
		loss := func(t units.Kelvin) units.Decibel {
			return max(0, l.tx.report.Power.Sub(t.Power(s.channel.Band.Width).DBm()))
		}
		switch {
		case ours.Clipped && last:
			s.result.Clipped = append(s.result.Clipped, path)
		case !ours.Clipped && ours.Error < ours.Temperature*soundingError:
			s.result.Losses[path] = loss(ours.Temperature)
		case last:
			s.result.Losses[path] = loss(max(ours.Temperature+2*ours.Error, 1))
			s.result.Bounded = append(s.result.Bounded, path)
		default:
			complete = false
		}
	}
	return complete
}
