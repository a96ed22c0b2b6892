package config

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coexistd/coexistd/units"
)

// A floor says where the sites of a rehearsal stand, each by its name on the air.
type floor struct {
	at map[string]units.Position
	// chosen holds the sites that the room file itself has placed.
	chosen map[string]bool
}

// decodeRoom completes a scenario that has its hosts.
func decodeRoom(root *table, s *Scenario) *Scenario {
	if root.has("channel") && !root.isKind(roomFile) {
		return nil
	}
	air := root.table("air")
	decodeRun(root, air, s)
	if model := s.Zone.Losses.Model; model != nil && !air.has("at_one_metre") && !air.has("exponent") {
		s.PathLoss = *model
	}
	f, names := decodePlaces(root, s)
	others := decodeOthers(root, s, &zoneDraft{Zone: s.Zone}, names)
	var links []string
	for _, l := range s.Links {
		links = append(links, l.Name)
	}
	hearers := slices.Concat(links, s.protectedNames(), s.monitorNames())
	s.TrueLosses = decodeTrueLosses(air, slices.Concat(links, others), hearers)

	f.fill(s)
	f.believe(s, links, hearers)
	f.apply(s)
	return s
}

// decodePlaces also returns the names that are taken. A place in the room goes before one in a config.
func decodePlaces(root *table, s *Scenario) (floor, roster) {
	f := floor{map[string]units.Position{}, map[string]bool{}}
	taken, sites := roster{}, map[string]string{}
	var known []string
	add := func(name, site, what string, at *units.Position) {
		if _, met := sites[name]; !met {
			known, sites[name], taken[name], taken[site] = append(known, name), site, what, what
		}
		if at != nil {
			f.at[site] = *at
		}
	}
	for _, h := range s.Hosts {
		if h.Radio != nil {
			add(h.Node.Name, h.Node.Site(), "a host", h.Node.Position)
		}
	}
	for _, l := range s.Links {
		if rx := l.Name + receiverSuffix; taken[rx] == "" {
			add(rx, rx, "a link's receiver", nil)
		}
		taken[l.Name] = "a link"
	}
	for _, p := range s.Zone.protected() {
		add(p.Name, p.Name, "a protected receiver", p.Position)
	}

	placed := roster{}
	for _, t := range root.tables("place", maxSites) {
		name := need(t, "name", "name a host or a protected receiver", among("host or protected receiver", known))
		placed.enrol(t, name, "place")
		f.at[sites[name]], f.chosen[sites[name]] = need(t, "position", `give it as in ["1 m", "2.5 m"]`, position), true
	}
	// A monitor that the room moves takes its receiver along, and the other way round.
	for _, p := range s.Zone.protected() {
		for _, pair := range [][2]string{{p.Name, p.Monitor}, {p.Monitor, p.Name}} {
			if from, to := pair[0], pair[1]; f.chosen[from] && !f.chosen[to] && to != "" {
				f.at[to], f.chosen[to] = f.at[from], true
			}
		}
	}
	return f, taken
}

// fill places the sites that nobody has. The links stand side by side, with the
// protected receivers behind them. Distances follow from the first link's power and
// the first channel's limit, so that the links work, and must yield to a primary user.
func (f floor) fill(s *Scenario) {
	channel := s.Zone.Channels[0]
	var power units.DBm
	if len(s.Links) > 0 {
		power = s.Links[0].MaxPower
	}
	// distance returns how far away that link is louder than the limit by an excess.
	distance := func(excess units.Decibel) units.Metre {
		loss := max(power.Sub(channel.Limit.Power(channel.Band.Width).DBm())-excess, 0)
		const farthest = 1000
		return units.Metre(min(math.Pow(10, float64(loss-s.PathLoss.AtOneMetre)/(10*s.PathLoss.Exponent)), farthest))
	}
	length, behind, apart := distance(s.Zone.Solver.MinSINR+15), distance(10), distance(-3)

	for i, l := range s.Links {
		f.pair(l.Name+transmitterSuffix, l.Name+receiverSuffix, units.Position{Y: apart * units.Metre(i)}, length)
	}
	var origin units.Position
	if len(s.Links) > 0 {
		origin = f.at[s.Links[0].Name+transmitterSuffix]
	}
	spots := map[string]units.Position{}
	for i, name := range slices.Concat(s.protectedNames(), without(s.monitorNames(), s.protectedNames())) {
		spots[name] = units.Position{X: origin.X - behind, Y: origin.Y + apart*units.Metre(i)}
	}
	for _, p := range s.Zone.protected() {
		f.pair(p.Name, cmp.Or(p.Monitor, p.Name), spots[p.Name], 0)
	}
	for _, m := range s.Monitors {
		f.pair(m.Name, m.Name, spots[m.Name], 0)
	}
}

// pair puts the second site a gap along from the first, as far as either has no place. If neither has, the first gets the spot.
func (f floor) pair(first, second string, spot units.Position, gap units.Metre) {
	if _, placed := f.at[first]; !placed {
		if other, placed := f.at[second]; placed {
			spot, spot.X = other, other.X-gap
		}
		f.at[first] = spot
	}
	if _, placed := f.at[second]; !placed {
		spot = f.at[first]
		spot.X += gap
		f.at[second] = spot
	}
}

// believe makes the losses that the configs state true, where the room has nothing to say of a path.
func (f floor) believe(s *Scenario, links, hearers []string) {
	adopt := func(path Path, loss units.Decibel) {
		if _, given := s.TrueLosses[path]; !given && slices.Contains(hearers, path.To) {
			s.TrueLosses[path] = loss
		}
	}
	// A monitor hears what its receiver does.
	share := func() {
		for _, p := range s.Zone.protected() {
			for _, link := range links {
				for _, pair := range [][2]string{{p.Name, p.Monitor}, {p.Monitor, p.Name}} {
					if loss, ok := s.TrueLosses[Path{link, pair[0]}]; ok && f.at[p.Name] == f.at[p.Monitor] {
						adopt(Path{link, pair[1]}, loss)
					}
				}
			}
		}
	}
	share()
	for path, loss := range s.statedLosses() {
		end := path.To
		if slices.Contains(links, end) {
			end += receiverSuffix
		}
		if slices.Contains(links, path.From) && !f.chosen[path.From+transmitterSuffix] && !f.chosen[end] {
			adopt(path, loss)
		}
	}
	share()
}

// apply gives the scenario its positions, and leaves the hosts' configs as they are.
func (f floor) apply(s *Scenario) {
	for i, l := range s.Links {
		s.Links[i].TX, s.Links[i].RX = f.at[l.Name+transmitterSuffix], f.at[l.Name+receiverSuffix]
	}
	for i, m := range s.Monitors {
		s.Monitors[i].Position = f.at[m.Name]
	}
	s.Zone.Channels = slices.Clone(s.Zone.Channels)
	for i := range s.Zone.Channels {
		c := &s.Zone.Channels[i]
		c.Protected = slices.Clone(c.Protected)
		for j, p := range c.Protected {
			c.Protected[j].Position = new(f.at[p.Name])
		}
	}
}

// inviteVisitors has a primary user visit each channel in turn, from where every radio hears it well.
func (s *Scenario) inviteVisitors() {
	const (
		first, stay, turn               = 3 * time.Second, 2 * time.Second, 4 * time.Second
		overNoise         units.Decibel = 35
	)
	var radios []units.Position
	for _, l := range s.Links {
		radios = append(radios, l.TX, l.RX)
	}
	for _, m := range s.Monitors {
		radios = append(radios, m.Position)
	}
	spread := units.Metre(1)
	for _, at := range radios {
		spread = max(spread, at.Distance(radios[0]))
	}
	spot := radios[0]
	spot.X -= 2 * spread
	var farthest units.Decibel
	for _, at := range radios {
		farthest = max(farthest, s.PathLoss.Between(spot, at))
	}

	s.Duration = first
	for _, c := range s.Zone.Channels {
		const loudest = 100
		p := Primary{
			Name: fmt.Sprint("visitor on ", c.Name), Position: spot, Band: c.Band, Kind: "wifi",
			Power: min(units.RoomTemperature.Power(c.Band.Width).DBm().Add(overNoise+farthest), loudest),
			On:    []Span{{s.Duration, s.Duration + stay}},
		}
		if !p.MayOwn(c) {
			p.Kind = "continuous"
		}
		s.Primaries, s.Duration = append(s.Primaries, p), s.Duration+turn
	}
}
