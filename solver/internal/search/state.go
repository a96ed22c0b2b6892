package search

import (
	"math"
	"slices"
)

// A state is a plan, with what every receiver in use can still take. It may be
// infeasible between two steps: some slack is then negative.
type state struct {
	*Model
	choices []Choice
	power   []float64 // by link, in watts
	least   []float64 // by link: the watts of its least level on its channel
	slack   []float64 // by receiver, in watts
	tuned   [][]int   // by channel: its protected receivers, then its links
	score   score
	work    int // not yet charged to the budget
}

func newState(m *Model) *state {
	s := &state{Model: m, choices: make([]Choice, len(m.links)), power: make([]float64, len(m.links)), least: make([]float64, len(m.links)), slack: slices.Clone(m.headroom)}
	for _, receivers := range m.protected {
		s.tuned = append(s.tuned, slices.Clone(receivers))
	}
	for j := range s.choices {
		s.choices[j] = off
	}
	return s
}

// adopt is reset without the slacks.
func (s *state) adopt(choices []Choice) {
	for c := range s.tuned {
		s.tuned[c] = s.tuned[c][:len(s.protected[c])]
	}
	s.score = score{}
	for j, choice := range choices {
		s.choices[j], s.power[j] = off, 0
		if choice != off {
			s.record(j, choice)
		}
	}
}

// reset starts again from the given plan, and so sheds the rounding errors of earlier steps.
func (s *state) reset(choices []Choice) {
	s.adopt(choices)
	copy(s.slack, s.headroom)
	for c, receivers := range s.tuned {
		for _, r := range receivers {
			if r < len(s.links) {
				s.slack[r] = s.option(r, c).Headroom
			}
			s.slack[r] -= s.heard(r, c)
		}
	}
}

func (s *state) feasible() bool {
	for _, receivers := range s.tuned {
		for _, r := range receivers {
			if s.slack[r] < 0 {
				return false
			}
		}
	}
	return true
}

// on returns the links on a channel.
func (s *state) on(c int) []int { return s.tuned[c][len(s.protected[c]):] }

// set changes link j's choice.
func (s *state) set(j int, to Choice) {
	from, before := s.choices[j], s.power[j]
	s.record(j, to)
	if from.Channel == to.Channel {
		if to.Channel != Muted {
			s.radiate(j, to.Channel, s.power[j]-before)
		}
		return
	}
	if from.Channel != Muted {
		s.radiate(j, from.Channel, -before)
	}
	if to.Channel != Muted {
		s.radiate(j, to.Channel, s.power[j])
		s.slack[j] = s.option(j, to.Channel).Headroom - s.heard(j, to.Channel)
	}
}

// record is set without the slacks.
func (s *state) record(j int, to Choice) {
	from := s.choices[j]
	s.choices[j], s.power[j] = to, 0
	if from.Channel != Muted {
		s.score.served--
		s.score.rate -= s.option(j, from.Channel).Value[from.Level]
		if from.Channel != to.Channel {
			list := s.tuned[from.Channel]
			list[slices.Index(list, j)] = list[len(list)-1]
			s.tuned[from.Channel] = list[:len(list)-1]
		}
	}
	if to.Channel != Muted {
		s.power[j] = s.links[j].Watts[to.Level]
		s.score.served++
		s.score.rate += s.option(j, to.Channel).Value[to.Level]
		if from.Channel != to.Channel {
			s.least[j] = s.links[j].Watts[s.option(j, to.Channel).Low]
			s.tuned[to.Channel] = append(s.tuned[to.Channel], j)
		}
	}
	s.work += recordWork
}

// radiate takes more watts from link j on channel c out of every slack.
func (s *state) radiate(j, c int, watts float64) {
	gains, slack := s.gains, s.slack
	for _, to := range s.into[c] {
		leaked := watts * to.share
		for _, r := range s.tuned[to.channel] {
			slack[r] -= leaked * gains[r][j]
		}
		s.work += len(s.tuned[to.channel])
	}
}

// heard returns what receiver r would hear on channel c.
func (s *state) heard(r, c int) (watts float64) {
	gains, power := s.gains[r], s.power
	for _, from := range s.from[c] {
		sum := 0.0
		for _, j := range s.on(from.channel) {
			sum += power[j] * gains[j]
		}
		watts += sum * from.share
		s.work += len(s.tuned[from.channel])
	}
	return watts
}

// room returns how many more watts link j can send on channel c, and the
// receiver that decides it.
func (s *state) room(j, c int) (watts float64, tightest int) {
	gains, slack := s.gains, s.slack
	watts, tightest = math.MaxFloat64, j
	for _, to := range s.into[c] {
		s.work += loopWork + len(s.tuned[to.channel])
		least := rank(math.MaxFloat64, j)
		for _, r := range s.tuned[to.channel] {
			room := rank(slack[r]/gains[r][j], r)
			if r == j {
				room = least
			}
			least = min(least, room)
		}
		if room := least.size() / to.share; room < watts {
			watts, tightest = room, least.index()
		}
	}
	return watts, tightest
}

// highest returns the highest level at which link j fits on channel c as the
// others stand, or one below its least. It must be muted or on c already.
func (s *state) highest(j, c int) int {
	o, watts := s.option(j, c), s.links[j].Watts
	if !o.usable() {
		return o.Low - 1
	}
	room, _ := s.room(j, c)
	level := levelAt(watts, o.Low, o.top(), s.power[j]+room)
	if level >= o.Low && s.choices[j].Channel == Muted && s.heard(j, c) > o.Headroom {
		return o.Low - 1
	}
	return level
}

// bestFit returns the most valuable choice that fits the muted link j as the
// others stand, and on how many channels it fits.
func (s *state) bestFit(j int) (best Choice, value float64, fits int) {
	for c := range s.tuned {
		o := s.option(j, c)
		if level := s.highest(j, c); level >= o.Low {
			if fits++; fits == 1 || o.Value[level] > value {
				best, value = Choice{c, level}, o.Value[level]
			}
		}
	}
	return best, value, fits
}

// channelOf returns the channel that receiver r listens on, or Muted.
func (s *state) channelOf(r int) int {
	if r < len(s.links) {
		return s.choices[r].Channel
	}
	return s.guarded[r-len(s.links)]
}

func (s *state) worth() float64 { return s.score.over(score{}, s.Bonus) }

// flush returns the work done since the last call.
func (s *state) flush() (work int) {
	work, s.work = s.work, 0
	return work
}
