package search

// stride is the factor, about 1 dB, by which a link is turned down or up
// before the others get their turn. It makes fine levels cost no more steps.
const stride = 1.26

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
		for c := range s.tuned {
			for s.relieveChannel(c, nobody, s.set) {
			}
		}
	}
}

// relieveChannel takes one step for each overloaded receiver on channel c, and
// reports whether there was any.
func (s *state) relieveChannel(c, pinned int, set func(int, Choice)) (found bool) {
	s.work += len(s.tuned[c])
	for k := 0; k < len(s.tuned[c]); k++ {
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
	var spare, loudest, loudestGain, worst, fromPinned float64
	link, culprit, gains := nobody, nobody, s.row(r)
	for _, from := range s.from[c] {
		s.work += 3 * len(s.tuned[from.channel])
		for _, j := range s.on(from.channel) {
			gain, l := gains[j]*from.share, &s.links[j]
			if j == pinned {
				fromPinned = gain * s.power[j]
				continue
			}
			now, least := gain*s.power[j], gain*l.Watts[l.On[from.channel].Low]
			spare += now - least
			if now > loudest*l.Weight && now > least {
				link, loudest, loudestGain = j, now/l.Weight, gain
			}
			if least > worst*l.Weight {
				culprit, worst = j, least/l.Weight
			}
		}
	}
	if excess := -s.slack[r]; spare >= excess {
		to = s.choices[link]
		low, target := s.option(link, to.Channel).Low, s.power[link]-excess/loudestGain
		// Go in one step as far as the other links could not make up for.
		target = max(target, min(s.power[link]/stride*1.01, s.power[link]-(excess/2)/loudestGain), s.power[link]/4)
		to.Level = max(low, levelAt(s.links[link].Watts, low, to.Level-1, target))
		return link, to
	}
	// Someone has to go: the receiver's own link, unless one other link is to blame.
	if r < len(s.links) && r != pinned && (culprit == nobody || fromPinned > worst*s.links[culprit].Weight ||
		pinned == nobody && worst*s.links[r].Weight < -s.slack[r]-spare) {
		return r, off
	}
	return culprit, off
}
