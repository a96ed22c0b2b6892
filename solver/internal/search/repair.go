package search

// clearlyLouder is the ratio, 1 dB, by which a link is turned down past the next loudest.
const clearlyLouder = 0.8

// nobody stands for no link.
const nobody = -1

// Repair returns a feasible plan close to the wanted one.
func Repair(m *Model, wanted []Choice) []Choice {
	s := newState(m)
	s.approach(wanted)
	return s.choices
}

// approach makes s a feasible plan with each link on its wanted channel or
// muted, and no louder than wanted unless that level is unusable.
func (s *state) approach(wanted []Choice) {
	target := make([]Choice, len(wanted))
	for j, choice := range wanted {
		target[j] = off
		if choice.Channel != Muted {
			s.load(j)
			if o := s.option(j, choice.Channel); o.usable() {
				target[j] = Choice{choice.Channel, min(max(choice.Level, o.Low), o.top())}
			}
		}
	}
	s.reset(target)
	if s.feasible() {
		return
	}
	// Who stays is settled at the least levels, where the most links fit.
	for j, choice := range target {
		if choice.Channel != Muted {
			s.record(j, Choice{choice.Channel, s.option(j, choice.Channel).Low})
		}
	}
	s.settle()
	for j, choice := range target {
		if c := choice.Channel; c != Muted && s.choices[j] == off && s.highest(j, c) >= s.option(j, c).Low {
			s.set(j, Choice{c, s.option(j, c).Low})
		}
	}
	for j, choice := range target {
		if s.choices[j] != off {
			s.record(j, choice)
		}
	}
	s.settle()
	for j, choice := range s.choices {
		if choice != off && choice != target[j] {
			s.set(j, Choice{choice.Channel, max(choice.Level, min(s.highest(j, choice.Channel), target[j].Level))})
		}
	}
}

// settle makes the plan feasible. Taking a loud link out of a slack leaves a
// rounding error of that link's size, so it ends only on fresh sums.
func (s *state) settle() {
	for s.reset(s.choices); !s.feasible(); s.reset(s.choices) {
		s.relieveAll()
	}
}

func (s *state) relieveAll() {
	for c := range s.tuned {
		for overloaded := true; overloaded; {
			overloaded = s.relieve(c, nobody, s.set)
		}
	}
}

// relieve takes one step for each overloaded receiver on channel c, and
// reports whether there was any.
func (s *state) relieve(c, pinned int, set func(int, Choice)) (found bool) {
	s.work += len(s.tuned[c])
	for k := 0; k < len(s.tuned[c]); k++ { //nolint:intrange // evictions shorten the list
		if r := s.tuned[c][k]; s.slack[r] < 0 {
			found = true
			if j, to := s.relief(r, c, pinned); j != nobody {
				set(j, to)
			} else {
				s.slack[r] = 0 // only rounding can overload a receiver that hears nobody
			}
		}
	}
	return found
}

// relief returns the change that best helps the overloaded receiver r on channel
// c, and leaves the pinned link alone. Rate is about linear in dB, so turning
// down the loudest link frees the most power for the rate that it costs.
func (s *state) relief(r, c, pinned int) (link int, to Choice) {
	gains, power, least, lightness := s.gains[r], s.power, s.least, s.lightness
	if pinned != nobody && r < len(s.links) && r != pinned &&
		power[pinned]*gains[pinned]*s.leak[s.choices[pinned].Channel][c] > s.option(r, c).Headroom {
		return r, off
	}
	var spare float64
	var first, second ranked
	for _, from := range s.from[c] {
		s.work += loopWork + 2*len(s.tuned[from.channel])
		for _, j := range s.on(from.channel) {
			if j == pinned {
				continue
			}
			gain := gains[j] * from.share
			above := gain * (power[j] - least[j])
			spare += above
			loudness := rank(gain*power[j]*lightness[j], j)
			if ordered(above) == 0 {
				loudness = 0
			}
			first, second = max(first, loudness), max(second, min(first, loudness))
		}
	}
	excess := -s.slack[r]
	if spare < excess {
		return s.evictee(r, c, pinned, excess-spare), off
	}
	link = first.index()
	to = s.choices[link]
	// It goes down as far as is needed, or until another link is clearly louder.
	target := power[link] * max(1-excess/(first.size()/lightness[link]), clearlyLouder*second.size()/first.size())
	low := s.option(link, to.Channel).Low
	to.Level = max(low, levelAt(s.links[link].Watts, low, to.Level-1, target))
	return link, to
}

// evictee returns who has to go when receiver r hears too much even with all at their least
// levels: the loudest link, or the receiver's own if the loudest is not the one to blame.
func (s *state) evictee(r, c, pinned int, excess float64) int {
	gains, culprit, worst, fromPinned := s.gains[r], nobody, 0.0, 0.0
	for _, from := range s.from[c] {
		s.work += loopWork + 2*len(s.tuned[from.channel])
		for _, j := range s.on(from.channel) {
			if gain := gains[j] * from.share; j == pinned {
				fromPinned = gain * s.power[j] * s.lightness[j]
			} else if loudness := gain * s.least[j] * s.lightness[j]; loudness > worst {
				culprit, worst = j, loudness
			}
		}
	}
	if r < len(s.links) && r != pinned && (culprit == nobody || fromPinned > worst || pinned == nobody && worst < excess*s.lightness[r]) {
		return r
	}
	return culprit
}
