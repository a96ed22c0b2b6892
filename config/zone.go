package config

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/coexistd/coexistd/internal/bounds"
	"github.com/coexistd/coexistd/internal/mask"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// Defaults of a Zone that only a [fleet] can change.
const (
	defaultGrantLifetime = time.Second
	defaultMaxClockError = 2 * time.Millisecond
)

func decodeSensing(t *table) Sensing {
	s := Sensing{
		FFTSize:          int(get(t, "fft_size", 0, orZero(within(integer, 32, 65536)))),
		Window:           get(t, "window", "", window),
		FalseAlarm:       get(t, "false_alarm", 1e-7, within(number, 1e-15, 0.5)),
		NoiseUncertainty: get(t, "noise_uncertainty", 1, within(decibel, 0, 20)),
		NoiseCeiling:     maybe(t, "noise_ceiling", within(level, -200, 0)),
		Dwell:            get(t, "dwell", time.Millisecond, duration(10*time.Microsecond, time.Second)),
		Period:           get(t, "period", 0, orZero(duration(time.Millisecond, 10*time.Second))),
		Release:          get(t, "release", 500*time.Millisecond, duration(0, time.Hour)),
	}
	if s.Period != 0 && s.Period <= s.Dwell {
		t.fail("period", "%v leaves no time to transmit: it must be longer than dwell, %v", s.Period, s.Dwell)
	}
	return s
}

func window(v *value) (string, error) {
	// NumPy and MATLAB say "hanning", for which "hamming" would be the nearest guess.
	if strings.EqualFold(v.text, "hanning") {
		return "hann", nil
	}
	return oneOf("window", "hann", "hamming", "blackman", "blackman-harris", "flat-top", "rectangular")(v)
}

func decodeSolver(t *table) Solver {
	s := Solver{
		Policy:      get(t, "policy", "default", oneOf("policy", "default", "paper", "random", "conservative", "aggressive", ExternalPolicy)),
		Command:     get(t, "command", nil, command),
		PolicyLimit: get(t, "policy_limit", 500*time.Millisecond, duration(time.Millisecond, time.Minute)),
		Improve:     get(t, "improve", 1500*time.Millisecond, duration(0, time.Minute)),
		ServeAll:    get(t, "objective", "max-links", oneOf("objective", "max-links", "max-rate")) == "max-links",
		TimeLimit:   get(t, "time_limit", 5*time.Millisecond, duration(100*time.Microsecond, 10*time.Second)),
		MinSINR:     get(t, "min_sinr", 10, plausible(decibel, bounds.SINR)),
		Handover:    get(t, "handover", 3500*time.Microsecond, duration(0, time.Minute)),
		Horizon:     get(t, "horizon", 100*time.Millisecond, duration(time.Millisecond, time.Hour)),
		MoveMargin:  get(t, "move_margin", 0.05, plausible(number, bounds.MoveMargin)),
		ACLR:        get(t, "aclr", mask.ModemACLR, within(decibel, 1, 200)),
		HoldOff:     get(t, "hold_off", 3*time.Second, duration(0, 24*time.Hour)),
	}
	if s.Policy == ExternalPolicy {
		t.require("command", `the external policy is a program, such as command = ["python3", "mine.py"]`)
	}
	if s.Command != nil {
		s.CommandDir = t.doc.dir
	}
	return s
}

func command(v *value) ([]string, error) {
	const mostArguments = 256
	if v.kind != unstable.Array {
		return nil, v.mismatch(`a list of the program and its arguments, such as ["python3", "mine.py"], since no shell is used`)
	}
	argv, err := list(text, mostArguments)(v)
	if err == nil && (len(argv) == 0 || argv[0] == "") {
		err = errors.New("the first entry must name a program")
	}
	return argv, err
}

// A zoneDraft is a Zone with the tables that it came from, so that checks
// against the rest of the file can point at a line.
type zoneDraft struct {
	Zone
	losses    *table
	matrices  []lossMatrix
	receivers []receiverDraft
}

type receiverDraft struct {
	Protected
	from *table
}

// decodeZone reads the tables that hosts and scenarios have in common.
func decodeZone(root *table) *zoneDraft {
	z := &zoneDraft{Zone: Zone{GrantLifetime: defaultGrantLifetime, MaxClockError: defaultMaxClockError}}
	tables := root.tables("channel", bounds.Channels)
	root.require("channel", "add a [[channel]] with name, center, bandwidth and limit")
	if root.has("channel") && len(tables) == 0 {
		root.fail("channel", "the list is empty")
	}
	names := roster{}
	for _, t := range tables {
		channel := z.decodeChannel(t)
		names.enrol(t, channel.Name, "channel")
		z.Channels = append(z.Channels, channel)
	}
	z.checkRepeats()

	solver := root.table("solver")
	z.Solver = decodeSolver(solver)
	if z.Solver.Handover >= z.Solver.Horizon {
		key := "horizon"
		if solver.has("handover") {
			key = "handover"
		}
		solver.fail(key, "a handover of %v must be shorter than the horizon of %v, or no move could ever pay", z.Solver.Handover, z.Solver.Horizon)
	}
	z.losses = root.table("losses")
	z.Losses, z.matrices = decodeLosses(z.losses)
	return z
}

func (z *zoneDraft) decodeChannel(t *table) Channel {
	c := Channel{Name: need(t, "name", "every channel has one", name), Band: decodeBand(t)}
	t.require("center", `give the channel's frequency, as in "2437 MHz"`)
	t.require("bandwidth", `give the channel's width, as in "8 MHz"`)
	c.Limit = need(t, "limit", `give the interference limit, as in "-55 dBm" or "2.9e7 K"`, temperature(c.Band.Width))
	c.Primary = get(t, "primary", sensing.Kinds{}, owners)
	names := roster{}
	for _, from := range t.tables("protected", maxProtected) {
		p := Protected{
			Name:       need(from, "name", "every protected receiver has one", name),
			Loss:       maybe(from, "loss", loss),
			Noise:      get(from, "noise", units.RoomTemperature, temperature(c.Band.Width)),
			Position:   maybe(from, "position", position),
			Monitor:    get(from, "monitor", "", name),
			Precaution: get(from, "precaution", 6, margin),
		}
		names.enrol(from, p.Name, "protected receiver")
		c.Protected = append(c.Protected, p)
		z.receivers = append(z.receivers, receiverDraft{p, from})
	}
	return c
}

func decodeBand(t *table) units.Band {
	band := units.Band{Center: get(t, "center", 0, center), Width: get(t, "bandwidth", 0, width)}
	if band.Center != 0 && band.Low() <= 0 {
		t.fail("bandwidth", "%v reaches below 0 Hz; are center and bandwidth swapped?", band)
	}
	return band
}

// checkRepeats makes sure that a receiver named on several channels is in one place.
func (z *zoneDraft) checkRepeats() {
	placed := map[string]receiverDraft{}
	for _, r := range z.receivers {
		if r.Position == nil {
			continue
		}
		if first, ok := placed[r.Name]; !ok {
			placed[r.Name] = r
		} else if *first.Position != *r.Position {
			r.from.fail("position", "%s stands elsewhere on line %d; give another receiver another name", quote(r.Name), first.from.line)
		}
	}
}

// channel reads the name of one of the zone's channels.
func (z *zoneDraft) channel() reader[string] {
	if len(z.Channels) == 0 {
		return name
	}
	var names []string
	for _, c := range z.Channels {
		names = append(names, c.Name)
	}
	return among("channel", names)
}

// home reads a link's home channel, which is the first by default.
func (z *zoneDraft) home(t *table) string {
	home := get(t, "home", "", z.channel())
	if len(z.Channels) == 0 {
		return home
	}
	return cmp.Or(home, z.Channels[0].Name)
}

// A roster holds names that must differ, and says whose each is.
type roster map[string]string

// enrol adds the name that the table t gives to something.
func (r roster) enrol(t *table, name, what string) {
	if owner, taken := r[name]; taken && name != "" {
		t.fail("name", "%s is already the name of %s", quote(name), owner)
		return
	}
	r[name] = fmt.Sprintf("the %s on line %d", what, t.line)
}
