package config

import (
	"errors"
	"fmt"
	"time"
)

// maxSimulatedTime bounds every time in a simulation.
const maxSimulatedTime = 366 * 24 * time.Hour

var simulatedRadio = oneOf("radio", "usrp", "hackrf")

func decodeSimulatedAir(t *table, zone *zoneDraft) SimulatedAir {
	air := SimulatedAir{Radio: get(t, "radio", "usrp", simulatedRadio), Seed: get(t, "seed", 0, seed)}
	names := roster{}
	for _, from := range t.tables("primary", maxPrimaries) {
		primary := decodePrimary(from, zone)
		names.enrol(from, primary.Name, "primary")
		air.Primaries = append(air.Primaries, primary)
	}
	return air
}

// decodePrimary reads all but the position, which only a scenario has.
func decodePrimary(t *table, zone *zoneDraft) Primary {
	stay := duration(time.Millisecond, maxSimulatedTime)
	p := Primary{
		Name:    need(t, "name", "every primary has one", name),
		Band:    decodeBand(t),
		Power:   need(t, "power", `give its power, as in "-60 dBm"`, power),
		Kind:    get(t, "kind", "wifi", oneOf("kind", "wifi", "beacons", "periodic", "narrowband", "continuous")),
		On:      get(t, "on", nil, then(list(span, maxSpans), inOrder)),
		MeanOn:  get(t, "mean_on", 0, stay),
		MeanOff: get(t, "mean_off", 0, stay),
	}
	decodeTraffic(t, &p)
	channel := get(t, "channel", "", zone.channel())
	switch {
	case t.has("channel"):
		t.refuse("give either channel, or center and bandwidth", "center", "bandwidth")
	case t.has("center") || t.has("bandwidth"):
		t.together("center", "bandwidth")
	default:
		t.require("channel", "name the channel that it fills, or give center and bandwidth")
	}
	for _, c := range zone.Channels {
		if c.Name == channel {
			p.Band = c.Band
		}
	}
	if t.has("on") {
		t.refuse("a primary follows either the schedule in on, or mean_on and mean_off", "mean_on", "mean_off")
	} else {
		t.together("mean_on", "mean_off")
	}
	return p
}

// decodeTraffic reads when a primary radiates while it is on.
func decodeTraffic(t *table, p *Primary) {
	var jitter time.Duration
	if p.Kind == "beacons" {
		jitter = time.Millisecond
	}
	p.Burst = get(t, "burst", time.Millisecond, duration(10*time.Microsecond, time.Minute))
	p.Interval = get(t, "interval", 102400*time.Microsecond, duration(100*time.Microsecond, time.Hour))
	p.Jitter = get(t, "jitter", jitter, duration(0, time.Minute))
	p.Load = get(t, "load", 0, within(number, 0, 1))
	p.Busy = get(t, "busy", nil, then(list(span, maxSpans), inOrder))
	p.CarrierSense = maybe(t, "carrier_sense", power)

	switch p.Kind {
	case "beacons":
		if t.has("busy") {
			t.require("load", "say how busy it is then, as in 0.5")
		}
	case "wifi":
		t.refuse(`is for the kind "beacons"`, "load", "busy")
	default:
		t.refuse(`is for the kind "beacons"`, "load", "busy")
		t.refuse(`is for the kinds "wifi" and "beacons"`, "carrier_sense")
	}
	if p.Kind != "beacons" && p.Kind != "periodic" {
		t.refuse(`is for the kinds "beacons" and "periodic"`, "burst", "interval", "jitter")
		p.Burst, p.Interval, p.Jitter = 0, 0, 0
	} else if p.Burst+p.Jitter >= p.Interval {
		t.fail("interval", "%v is too short for a burst of %v that may be %v late", p.Interval, p.Burst, p.Jitter)
	}
}

func span(v *value) (Span, error) {
	if len(v.items) != 2 {
		return Span{}, errors.New(`must be a start and an end, as in [["2 s", "6 s"]]`)
	}
	ends, err := list(duration(0, maxSimulatedTime), 2)(v)
	if err != nil {
		return Span{}, err
	}
	if ends[1] <= ends[0] {
		return Span{}, fmt.Errorf("ends at %v, which is not after its start at %v", ends[1], ends[0])
	}
	return Span{ends[0], ends[1]}, nil
}

func inOrder(spans []Span) ([]Span, error) {
	if len(spans) == 0 {
		return nil, errors.New("is empty: leave it out for a primary that is always on")
	}
	for i := 1; i < len(spans); i++ {
		if spans[i].From < spans[i-1].To {
			return nil, fmt.Errorf("entry %d starts at %v, before the one above it ends at %v", i+1, spans[i].From, spans[i-1].To)
		}
	}
	return spans, nil
}
