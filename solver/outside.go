package solver

import (
	"fmt"
	"math"
	"slices"

	"github.com/coexistd/coexistd/internal/bounds"
	"github.com/coexistd/coexistd/solver/internal/strict"
	"github.com/coexistd/coexistd/units"
)

// sameLevel is the difference in dB that is put down to a policy's arithmetic.
const sameLevel = 1e-4

// ParsePlan reads a plan from JSON in UTF-8. It needs only links, each with name,
// action and, unless it is muted, channel and power_dbm. Other keys are ignored.
// An error names the field. Whether the plan fits a problem is for [Amend] to say.
func ParsePlan(data []byte) (Plan, error) {
	top := strict.Parse(data).Object()
	plan := Plan{Links: strict.List(top.Required("links"), 2*bounds.Links, parseAssignment)}
	if err := top.Err(); err != nil {
		return Plan{}, err
	}
	return plan, nil
}

func parseAssignment(v strict.Value) Assignment {
	o := v.Object()
	name, action := o.Required("name"), o.Required("action")
	a := Assignment{Name: name.Text(), Action: Action(action.Text())}
	switch a.Action {
	case Mute:
	case Stay, Move:
		a.Channel, a.Power = o.Required("channel").Text(), units.DBm(o.Required("power_dbm").Number())
	default:
		action.Fail("%.40q is not stay, move or mute", a.Action)
	}
	return a
}

// Amend makes a feasible, explained plan of one from outside, and says in
// sentences what it had to change. There are none if it took the plan as it was.
//
// Links may be in any order. Unknown ones are left out, and missing ones muted. The
// channel counts, whether the action is stay or move; a link that is sent to an
// unknown or barred channel stays where it is. A power is rounded down to a level.
// What is still unsafe then is mended as by [Repair].
func Amend(p *Problem, plan Plan) (amended Plan, notes []string) {
	if err := p.validate(); err != nil {
		return p.allMuted(), []string{"every link is muted, as the problem is malformed: " + err.Error()}
	}
	a := amendment{Problem: p}
	wanted := a.interpret(plan)
	receivers := p.listen(wanted)
	violations := p.violations(wanted, receivers)
	if len(violations) == 0 {
		return p.explain(wanted, receivers), a.notes
	}
	for _, v := range violations {
		a.note("%v", v)
	}
	amended = p.mend(wanted)
	for i, now := range amended.Links {
		switch was := wanted[i]; {
		case was.channel == muted:
		case now.Action == Mute:
			a.note("%s is muted", now.Name)
		case now.Power < was.power:
			a.note("%s is turned down from %v to %v", now.Name, was.power, now.Power)
		case now.Power > was.power:
			a.note("%s is turned up from %v to %v", now.Name, was.power, now.Power)
		}
	}
	return amended, a.notes
}

// An amendment reads a plan for what its author meant.
type amendment struct {
	*Problem
	notes []string
}

func (a *amendment) note(format string, args ...any) {
	a.notes = append(a.notes, fmt.Sprintf(format, args...))
}

func (a *amendment) interpret(plan Plan) []setting {
	settings, seen, index := silence(len(a.Links)), make([]bool, len(a.Links)), make(map[string]int, len(a.Links))
	for i := range a.Links {
		index[a.Links[i].Name] = i
	}
	for _, entry := range plan.Links {
		switch i, known := index[entry.Name]; {
		case !known:
			a.note("%.80q is not a link, and is left out", entry.Name)
		case seen[i]:
			a.note("%s is in the plan twice, and its first entry counts", entry.Name)
		default:
			settings[i], seen[i] = a.setting(&a.Links[i], entry), true
		}
	}
	for i := range a.Links {
		if !seen[i] {
			a.note("%s is not in the plan, and is muted", a.Links[i].Name)
		}
	}
	return settings
}

func (a *amendment) setting(link *Link, entry Assignment) setting {
	switch {
	case entry.Action == Mute:
	case entry.Action != Stay && entry.Action != Move:
		a.note("%s is muted, as %.40q is not stay, move or mute", link.Name, entry.Action)
	case math.IsNaN(float64(entry.Power)) || math.IsInf(float64(entry.Power), 0) || len(link.Levels) == 0:
		a.note("%s is muted, as it has no level near %v", link.Name, entry.Power)
	default:
		return setting{a.place(link, entry), a.level(link, entry.Power)}
	}
	return setting{channel: muted}
}

func (a *amendment) place(link *Link, entry Assignment) int {
	home, c := a.channel(link.Channel), a.channel(entry.Channel)
	switch {
	case c < 0:
		a.note("%s stays on %s, as no channel is named %.80q", link.Name, link.Channel, entry.Channel)
		return home
	case c != home && link.barred(&a.Channels[c]):
		a.note("%s stays on %s, as it is barred from %s", link.Name, link.Channel, entry.Channel)
		return home
	case c != home && entry.Action == Stay:
		a.note("%s goes from %s to %s, which is a move and not a stay", link.Name, link.Channel, entry.Channel)
	case c == home && entry.Action == Move:
		a.note("%s is on %s already, which is a stay and not a move", link.Name, link.Channel)
	}
	return c
}

func (a *amendment) level(link *Link, power units.DBm) units.DBm {
	level := link.levelAt(power + sameLevel)
	if math.Abs(float64(level-power)) > sameLevel {
		a.note("%s has no level of %g dBm, and gets %g dBm", link.Name, float64(power), float64(level))
	}
	return level
}

// levelAt rounds a power down to a level, or up to the lowest. The link must have one.
func (l *Link) levelAt(power units.DBm) units.DBm {
	found := slices.Min(l.Levels)
	for _, level := range l.Levels {
		if level <= power {
			found = max(found, level)
		}
	}
	return found
}
