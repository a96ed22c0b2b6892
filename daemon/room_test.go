package daemon

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/status"
)

// room returns a scenario of one link and one protected receiver, 60 dB apart on
// a channel with a limit of -80 dBm, so that -20.25 dBm is safe. more is added to its text.
func room(t *testing.T, radio, more string) *config.Scenario {
	t.Helper()
	s, err := config.ParseScenario("room", fmt.Appendf(nil, `
		[[link]]
		name = "link"
		radio = %q
		tx = ["0 m", "0 m"]
		rx = ["-1 m", "0 m"]

		[[channel]]
		name = "home"
		center = "2437 MHz"
		bandwidth = "800 kHz"
		limit = "-80 dBm"

		[[channel.protected]]
		name = "laptop"
		position = ["10 m", "0 m"]
		%s`, radio, more))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// accessPoint is heard at -88 dBm by the link, which can stay beside it.
const accessPoint = `
	[[primary]]
	name = "access-point"
	kind = "beacons"
	channel = "home"
	position = ["0 m", "25 m"]
	power = "-20 dBm"
	burst = "0.3 ms"
`

const backup = `
	[[channel]]
	name = "backup"
	center = "2462 MHz"
	bandwidth = "800 kHz"
	limit = "-80 dBm"
`

var bothRadios = []string{"usrp", "hackrf"}

// effort returns how much to do: quick by default, and full with the build tag slow.
func effort[T any](quick, full T) T {
	if thorough {
		return full
	}
	return quick
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

// firstAt returns when an action was first decided after a time, or +Inf.
func firstAt(decisions []Decision, action status.Action, after time.Duration) float64 {
	for _, d := range decisions {
		if float64(d.Uptime) >= after.Seconds() && slices.ContainsFunc(d.Changes, func(c status.Change) bool { return c.Action == action }) {
			return float64(d.Uptime)
		}
	}
	return math.Inf(1)
}

// watch runs a scenario whatever the referee says, and shows look the zone ten times a second.
func watch(t *testing.T, s *config.Scenario, look func(now time.Duration, zone *status.Zone)) Summary {
	t.Helper()
	summary, err := Simulation{Scenario: s, Log: discard, Progress: func(now time.Duration, snapshot func() Snapshot) {
		if now%(100*time.Millisecond) == 0 {
			look(now, snapshot().Zone)
		}
	}}.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return summary
}
