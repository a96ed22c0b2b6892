package daemon

import (
	"slices"
	"testing"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/units"
)

// These start from the example of a hidden primary user, which is on from 2 s to 4 s.

func TestAFaintPrimaryUserIsNotSlowlyLearntAsNoise(t *testing.T) {
	t.Parallel()
	s := example(t, "hidden")
	// It is just under the monitor's noise, so that some looks miss it.
	p := &s.Primaries[0]
	p.Kind, p.Band, p.Power, p.On[0].To = "wifi", s.Zone.Channels[0].Band, -68.7, time.Minute
	s.Links, s.Duration, s.Reaction = s.Links[:1], 10*time.Second, 200*time.Millisecond
	if summary, _ := simulate(t, s); summary.Detections != 1 {
		t.Errorf("it was heard anew %d times", summary.Detections)
	}
}

func TestAMonitorFollowsTheLinksAndCorrectsAllItsChannels(t *testing.T) {
	t.Parallel()
	s := example(t, "hidden")
	// A first channel, always occupied, on which the same receiver is protected.
	first, resident := s.Zone.Channels[0], s.Primaries[0]
	first.Name, first.Band.Center = "ch1", 2412*units.MHz
	resident.Name, resident.Band.Center, resident.On = "resident", first.Band.Center+200*units.KHz, nil
	s.Zone.Channels, s.Primaries = slices.Insert(s.Zone.Channels, 0, first), append(s.Primaries, resident)
	s.Links = s.Links[:1]
	if summary, _ := simulate(t, s); summary.Detections != 2 || !summary.Links[0].Transmitting {
		t.Errorf("%+v", summary)
	}
}

func TestAPrimaryUserThatClipsTheMonitorIsNotBlamedOnUs(t *testing.T) {
	t.Parallel()
	s := example(t, "hidden")
	p := &s.Primaries[0]
	p.Kind, p.Band, p.Power, p.On[0].To = "wifi", s.Zone.Channels[0].Band, -5, time.Minute
	s.Zone.Losses, s.Links = config.Losses{}, s.Links[:1]
	s.TrueLosses = map[config.Path]units.Decibel{{From: p.Name, To: "east"}: 120}
	if summary, _ := simulate(t, s); !summary.Links[0].Transmitting || summary.Decisions > 2 {
		t.Errorf("%+v", summary)
	}
}

func TestALinkLeavesAndReturnsToAChannelThatOverlapsAnOccupiedOne(t *testing.T) {
	t.Parallel()
	s := example(t, "hidden")
	home := s.Zone.Channels[0]
	home.Protected = nil
	neighbour, far := home, home
	neighbour.Name, neighbour.Band.Center = "neighbour", home.Band.Center+400*units.KHz
	far.Name, far.Band.Center = "far", 2462*units.MHz
	s.Zone.Channels, s.Zone.Losses = []config.Channel{home, neighbour, far}, config.Losses{}
	// It is only in the part of the neighbour that is outside the link's own channel.
	s.Primaries[0].Band.Center, s.Primaries[0].Power = home.Band.Center+650*units.KHz, -20
	s.Links, s.Monitors, s.Duration, s.Reaction = s.Links[:1], nil, 15*time.Second, 800*time.Millisecond
	if summary, _ := simulate(t, s); summary.Handovers != 2 || summary.Links[0].Channel != home.Name {
		t.Errorf("%+v", summary)
	}
}

func TestALinkOnOneChannelDoesNotUndoTheCorrectionThatMutedAnother(t *testing.T) {
	t.Parallel()
	s := room(t, "usrp", `monitor = "watch"`+backup+`
		protected = [{ name = "laptop", position = ["10 m", "0 m"], monitor = "watch" }]

		[[monitor]]
		name = "watch"
		position = ["10 m", "0 m"]

		[[link]]
		name = "loud"
		home = "backup"
		tx = ["0 m", "-1 m"]
		rx = ["-1 m", "-1 m"]

		[[primary]]
		name = "resident"
		channel = "backup"
		position = ["0 m", "25 m"]
		power = "-20 dBm"
		on = [["2 s", "1 h"]]

		[losses]
		exponent = 2`)
	s.TrueLosses = map[config.Path]units.Decibel{{From: "loud", To: "laptop"}: 50, {From: "loud", To: "watch"}: 50}
	s.Duration, s.Reaction = 12*time.Second, 1500*time.Millisecond
	if summary, decisions := simulate(t, s); len(decisions) > 15 || !summary.Links[0].Transmitting {
		t.Errorf("%d decisions: %+v", len(decisions), summary)
	}
}
