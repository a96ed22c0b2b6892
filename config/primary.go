package config

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/coexistd/coexistd/units"
)

// maxSimulatedTime bounds every time in a simulation.
const maxSimulatedTime = 366 * 24 * time.Hour

var simulatedRadio = oneOf("radio", "usrp", "hackrf")

func decodeSimulatedAir(t *table, zone *zoneDraft) SimulatedAir {
	air := SimulatedAir{Radio: get(t, "radio", "usrp", simulatedRadio), Seed: get(t, "seed", 0, seed)}
	names := roster{}
	for _, from := range t.tables("primary", maxPrimaries) {
		primary := decodePrimary(from, "primary", zone)
		names.enrol(from, primary.Name, "primary")
		air.Primaries = append(air.Primaries, primary)
	}
	return air
}

// decodePrimary reads all but the position, which only a scenario has. Role is "primary" or "neighbour".
func decodePrimary(t *table, role string, zone *zoneDraft) Primary {
	stay := duration(time.Millisecond, maxSimulatedTime)
	p := Primary{
		Name:  need(t, "name", "every "+role+" has one", name),
		Band:  decodeBand(t),
		Power: need(t, "power", `give its power, as in "-60 dBm"`, power),
		Kind: get(t, "kind", "wifi", oneOf("kind", "wifi", "beacons", "periodic", "narrowband", "continuous",
			"802.11b", "bluetooth", "ble", "802.15.4", "microwave")),
		On:      get(t, "on", nil, then(list(span, maxSpans), inOrder)),
		MeanOn:  get(t, "mean_on", 0, stay),
		MeanOff: get(t, "mean_off", 0, stay),
	}
	decodeTraffic(t, &p)
	channel := get(t, "channel", "", zone.channel())
	_, standard := standards[p.Kind]
	switch {
	case p.Kind == "bluetooth" || p.Kind == "ble":
		t.refuse("Bluetooth has its own channels", "channel", "center", "bandwidth")
	case standard && t.has("channel"):
		t.refuse("give either channel or center", "center", "bandwidth")
	case standard:
		t.require("center", "give its frequency, or name the channel that it is centered on")
		t.refuse("the kind has its own width", "bandwidth")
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
	if standard {
		p.Band.Width = 0
	}
	if t.has("on") {
		t.refuse("a "+role+" follows either the schedule in on, or mean_on and mean_off", "mean_on", "mean_off")
	} else {
		t.together("mean_on", "mean_off")
	}
	return p
}

// A rhythm is a kind's default bursts, and how long and how frequent they can be.
type rhythm struct{ burst, interval, jitter, shortest, longest, leastInterval time.Duration }

const (
	µs, ms         = time.Microsecond, time.Millisecond
	beaconInterval = 102400 * µs
)

var (
	rhythms = map[string]rhythm{
		"beacons":  {ms, beaconInterval, ms, 10 * µs, time.Minute, 100 * µs},
		"periodic": {ms, beaconInterval, 0, 10 * µs, time.Minute, 100 * µs},
	}
	// standards are the kinds that have their own width. An oven's rhythm is that of the mains.
	standards = map[string]rhythm{
		"802.11b":   {ms, beaconInterval, ms, 304 * µs, 20 * ms, 100 * µs},
		"bluetooth": {366 * µs, 1250 * µs, 0, 68 * µs, 2871 * µs, 625 * µs},
		"ble":       {376 * µs, 100 * ms, 10 * ms, 80 * µs, 2120 * µs, 20 * ms},
		"802.15.4":  {2 * ms, 100 * ms, 0, 352 * µs, 4256 * µs, 100 * µs},
		"microwave": {},
	}
)

// decodeTraffic reads when a primary radiates while it is on.
func decodeTraffic(t *table, p *Primary) {
	p.Load = get(t, "load", 0, within(number, 0, 1))
	p.Busy = get(t, "busy", nil, then(list(span, maxSpans), inOrder))
	p.CarrierSense = maybe(t, "carrier_sense", power)
	accessPoint := p.Kind == "beacons" || p.Kind == "802.11b"
	if !accessPoint {
		t.refuse(`is for the kind "beacons", or "802.11b"`, "load", "busy")
	} else if t.has("busy") {
		t.require("load", "say how busy it is then, as in 0.5")
	}
	if !accessPoint && p.Kind != "wifi" {
		t.refuse(`is for the kinds "wifi" and "beacons", or "802.11b"`, "carrier_sense")
	}

	own := cmp.Or(rhythms[p.Kind], standards[p.Kind])
	r := cmp.Or(own, rhythms["periodic"])
	p.Burst = get(t, "burst", r.burst, duration(r.shortest, r.longest))
	p.Interval = get(t, "interval", r.interval, duration(r.leastInterval, time.Hour))
	p.Jitter = get(t, "jitter", r.jitter, duration(0, time.Minute))
	if own == (rhythm{}) {
		t.refuse(`is for the kinds "beacons" and "periodic", and those that send packets`, "burst", "interval", "jitter")
		p.Burst, p.Interval, p.Jitter = 0, 0, 0
	} else if p.Burst+p.Jitter >= p.Interval {
		t.fail("interval", "%v is too short for a burst of %v that may be %v late", p.Interval, p.Burst, p.Jitter)
	}

	if cycle := get(t, "mains", 20*ms, mains); p.Kind == "microwave" {
		p.Interval = cycle
	} else {
		t.refuse(`is for the kind "microwave"`, "mains")
	}
}

// mains reads their frequency, and returns the time of one cycle.
var mains = then(quantity(units.ParseHertz), func(f units.Hertz) (time.Duration, error) {
	if f != 50 && f != 60 {
		return 0, fmt.Errorf(`must be "50 Hz" or "60 Hz", not %v`, f)
	}
	return time.Second / time.Duration(f), nil
})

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
