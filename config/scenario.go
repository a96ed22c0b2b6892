package config

import (
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/coexistd/coexistd/internal/textfile"
	"github.com/coexistd/coexistd/units"
)

// LoadScenario reads a simulation's scenario, as strictly as Load reads a config.
func LoadScenario(path string) (*Scenario, error) {
	data, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	return ParseScenario(path, data)
}

// ParseScenario is LoadScenario for text that is already in memory. The
// scenario is named after name, without its folder and extension.
func ParseScenario(name string, data []byte) (*Scenario, error) {
	s, err := decode(name, data, maxFileBytes, decodeScenario)
	if err == nil {
		s.Name = printable(strings.TrimSuffix(filepath.Base(name), filepath.Ext(name)))
	}
	return s, err
}

const placeAdvice = `in a scenario everything has a place, as in ["1 m", "2.5 m"]`

func decodeScenario(root *table) *Scenario {
	if !root.isKind(scenarioFile) {
		return nil
	}
	air, zone := root.table("air"), decodeZone(root)
	var widest, rate units.Hertz
	for _, c := range zone.Channels {
		widest, rate = max(widest, c.Band.Width), max(rate, 1.25*c.Band.Width, c.discerningRate())
	}
	s := &Scenario{
		SampleRate: get(root, "sample_rate", rate, width),
		Sensing:    decodeSensing(root.table("sensing")),
		Zone:       zone.Zone,
	}
	decodeRun(root, air, s)
	if s.SampleRate < widest {
		root.fail("sample_rate", "%v is too low to fill the widest channel, of %v", s.SampleRate, widest)
	}

	cast := decodeCast(root, s, zone)
	for _, r := range zone.receivers {
		r.from.require("position", placeAdvice)
		r.from.refuse("a scenario has many transmitters: use [[air.loss]], or leave it to the positions", "loss")
		maybe(r.from, "monitor", among("monitor", cast.monitors))
	}
	hearers := slices.Concat(cast.links, cast.receivers, cast.monitors)
	maybe(zone.losses, "from", list(among("link", cast.links), maxSites))
	maybe(zone.losses, "to", list(among(hearer, hearers), maxSites))
	checkScenarioLosses(zone, cast)
	s.TrueLosses = decodeTrueLosses(air, slices.Concat(cast.links, cast.primaries), hearers)
	return s
}

// decodeRun reads the keys that a scenario and a room have in common.
func decodeRun(root, air *table, s *Scenario) {
	s.Seed = get(root, "seed", 0, seed)
	s.Duration = get(root, "duration", 10*time.Second, duration(time.Millisecond, maxSimulatedTime))
	s.Reaction = get(root, "reaction", 0, duration(0, time.Minute))
	s.PathLoss, s.Shadowing = decodePathLoss(air), get(air, "shadowing", 0, margin)
}

const hearer = "link, protected receiver or monitor"

// A cast holds the names in a scenario, all of which differ. Neighbours count among the primaries.
type cast struct{ links, monitors, primaries, receivers []string }

// decodeCast adds the links, monitors, primaries and neighbours to s.
func decodeCast(root *table, s *Scenario, zone *zoneDraft) cast {
	var c cast
	names := roster{}
	for _, t := range root.tables("link", maxSimulated) {
		link := decodeLink(t, zone)
		if names.enrol(t, link.Name, "link"); link.Name != "" {
			names.enrol(t, link.Name+transmitterSuffix, "transmitter of the link")
			names.enrol(t, link.Name+receiverSuffix, "receiver of the link")
		}
		s.Links, c.links = append(s.Links, link), append(c.links, link.Name)
	}
	for _, t := range root.tables("monitor", maxSimulated) {
		monitor := SimulatedMonitor{
			Name:     need(t, "name", "every monitor has one", name),
			Position: need(t, "position", placeAdvice, position),
		}
		names.enrol(t, monitor.Name, "monitor")
		s.Monitors, c.monitors = append(s.Monitors, monitor), append(c.monitors, monitor.Name)
	}
	if len(s.Links)+len(s.Monitors) == 0 {
		root.require("link", "a scenario needs a radio: add a [[link]] or a [[monitor]]")
	}
	c.primaries = decodeOthers(root, s, zone, names)
	for _, r := range zone.receivers {
		if !slices.Contains(c.receivers, r.Name) {
			names.enrol(r.from, r.Name, "protected receiver")
			c.receivers = append(c.receivers, r.Name)
		}
	}
	return c
}

// decodeOthers adds the primaries and neighbours to s, and returns their names.
func decodeOthers(root *table, s *Scenario, zone *zoneDraft, names roster) (found []string) {
	others := func(key string) (all []Primary) {
		for _, t := range root.tables(key, maxPrimaries) {
			other := decodePrimary(t, key, zone)
			other.Position = need(t, "position", placeAdvice, position)
			names.enrol(t, other.Name, key)
			all, found = append(all, other), append(found, other.Name)
		}
		return all
	}
	for _, p := range others("primary") {
		if slices.ContainsFunc(zone.Channels, p.MayOwn) {
			s.Primaries = append(s.Primaries, p)
		} else {
			s.Neighbours = append(s.Neighbours, p)
		}
	}
	s.Neighbours = append(s.Neighbours, others("neighbour")...)
	return found
}

func decodeLink(t *table, zone *zoneDraft) SimulatedLink {
	return SimulatedLink{
		Name:     need(t, "name", "every link has one", name),
		Radio:    get(t, "radio", "usrp", simulatedRadio),
		TX:       need(t, "tx", placeAdvice, position),
		RX:       need(t, "rx", placeAdvice, position),
		Home:     zone.home(t),
		Weight:   get(t, "weight", 1, weight),
		MaxPower: get(t, "max_power", 0, power),
		Source:   decodeSource(t, true, TestSource),
		Sink:     decodeSink(t),
	}
}

func decodeTrueLosses(air *table, senders, hearers []string) map[Path]units.Decibel {
	losses, lines := map[Path]units.Decibel{}, map[Path]int{}
	for _, t := range air.tables("loss", maxAirLosses) {
		path := Path{
			From: need(t, "from", "name a link or a primary", among("link or primary", senders)),
			To:   need(t, "to", "name a "+hearer, among(hearer, hearers)),
		}
		if line, repeated := lines[path]; repeated && path.From != "" && path.To != "" {
			t.fail("to", "the path from %s to %s already has a loss, on line %d", quote(path.From), quote(path.To), line)
		}
		losses[path], lines[path] = need(t, "loss", `give it as in "60 dB"`, loss), t.line
	}
	return losses
}
