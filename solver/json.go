package solver

import (
	"encoding/json"
	"fmt"
	"math"
	"time"

	"github.com/coexistd/coexistd/internal/bounds"
	"github.com/coexistd/coexistd/solver/internal/strict"
	"github.com/coexistd/coexistd/units"
)

// formatVersion is that of the JSON form. A file without one is version 1.
const formatVersion = 1

// ParseProblem reads a problem from JSON in UTF-8. An error names the field.
func ParseProblem(data []byte) (*Problem, error) {
	top := strict.Parse(data).Object()
	if v := top.Optional("version"); v.Present() && v.Number() != formatVersion {
		v.Fail("%g is not a version that this release reads, which is %d", v.Number(), formatVersion)
	}
	p := &Problem{
		MinSINR:    units.Decibel(top.Required("min_sinr_db").Number()),
		Handover:   parseDuration(top.Required("handover_ms")),
		Horizon:    parseDuration(top.Required("horizon_ms")),
		MoveMargin: top.Optional("move_margin").Number(),
		ACLR:       units.Decibel(top.Optional("aclr_db").Number()),
		Channels:   strict.List(top.Required("channels"), bounds.Channels, parseChannel),
		Links:      strict.List(top.Required("links"), bounds.Links, parseLink),
		Loss:       strict.List(top.Required("loss_db"), bounds.Links, parseLosses),
	}
	if v := top.Optional("objective"); v.Present() {
		var err error
		if p.Objective, err = ParseObjective(v.Text()); err != nil {
			v.Fail("%v", err)
		}
	}
	top.Close()
	if err := top.Err(); err != nil {
		return nil, err
	}
	if err := p.validate(); err != nil {
		return nil, err
	}
	return p, nil
}

func parseChannel(v strict.Value) Channel {
	o := v.Object()
	defer o.Close()
	return Channel{
		Name:      o.Required("name").Text(),
		Center:    units.Hertz(o.Optional("center_hz").Number()),
		Bandwidth: units.Hertz(o.Required("bandwidth_hz").Number()),
		Limit:     units.Kelvin(o.Required("limit_k").Number()),
		Noise:     strict.Numbers[units.Kelvin](o.Required("noise_k"), bounds.Links),
		Protected: strict.List(o.Optional("protected"), bounds.Protected, parseProtected),
		Visit:     parseCount(o.Optional("visit")),
	}
}

func parseCount(v strict.Value) uint32 {
	n := v.Number()
	if n < 0 || n > math.MaxUint32 || n != math.Trunc(n) {
		v.Fail("%g is not a whole number from 0 to %d", n, uint32(math.MaxUint32))
		return 0
	}
	return uint32(n)
}

func parseProtected(v strict.Value) Protected {
	o := v.Object()
	defer o.Close()
	return Protected{
		Name:    o.Required("name").Text(),
		Noise:   units.Kelvin(o.Required("noise_k").Number()),
		Loss:    parseLosses(o.Required("loss_db")),
		Leakage: o.Optional("leakage").Bool(),
	}
}

func parseLink(v strict.Value) Link {
	o := v.Object()
	defer o.Close()
	link := Link{
		Name:    o.Required("name").Text(),
		Channel: o.Required("channel").Text(),
		Levels:  strict.Numbers[units.DBm](o.Required("power_dbm"), bounds.Levels),
		Barred:  strict.List(o.Optional("barred"), bounds.Channels, strict.Value.Text),
	}
	if v := o.Optional("weight"); v.Present() {
		// In a file, 0 would read as "worth nothing", which it does not mean.
		if link.Weight = v.Number(); link.Weight == 0 {
			v.Fail("must be above 0; leave it out for 1")
		}
	}
	if v := o.Optional("current_dbm"); v.Present() {
		link.Current = new(units.DBm(v.Number()))
	}
	return link
}

func parseLosses(v strict.Value) []units.Decibel {
	return strict.Numbers[units.Decibel](v, bounds.Links)
}

func parseDuration(v strict.Value) time.Duration {
	ms := v.Number()
	if ms < 0 || ms > milliseconds(maxHorizon) {
		v.Fail("%g is not between 0 and %g", ms, milliseconds(maxHorizon))
		return 0
	}
	return time.Duration(math.Round(ms * float64(time.Millisecond)))
}

// UnmarshalJSON is [ParseProblem] for a problem inside a larger document.
func (p *Problem) UnmarshalJSON(data []byte) error {
	parsed, err := ParseProblem(data)
	if err == nil {
		*p = *parsed
	}
	return err
}

// MarshalJSON writes what [ParseProblem] reads back exactly.
func (p Problem) MarshalJSON() ([]byte, error) {
	type protected struct {
		Name    string          `json:"name"`
		Noise   units.Kelvin    `json:"noise_k"`
		Loss    []units.Decibel `json:"loss_db"`
		Leakage bool            `json:"leakage,omitempty"`
	}
	type channel struct {
		Name      string         `json:"name"`
		Center    units.Hertz    `json:"center_hz,omitempty"`
		Bandwidth units.Hertz    `json:"bandwidth_hz"`
		Limit     units.Kelvin   `json:"limit_k"`
		Noise     []units.Kelvin `json:"noise_k"`
		Protected []protected    `json:"protected"`
		Visit     uint32         `json:"visit,omitempty"`
	}
	type link struct {
		Name    string      `json:"name"`
		Channel string      `json:"channel"`
		Levels  []units.DBm `json:"power_dbm"`
		Weight  float64     `json:"weight,omitempty"`
		Current *units.DBm  `json:"current_dbm,omitempty"`
		Barred  []string    `json:"barred,omitempty"`
	}
	if err := p.validate(); err != nil {
		return nil, fmt.Errorf("malformed problem: %w", err)
	}
	channels, links := []channel{}, []link{}
	for _, c := range p.Channels {
		receivers := []protected{}
		for _, pu := range c.Protected {
			receivers = append(receivers, protected{pu.Name, pu.Noise, notNull(pu.Loss), pu.Leakage})
		}
		channels = append(channels, channel{c.Name, c.Center, c.Bandwidth, c.Limit, notNull(c.Noise), receivers, c.Visit})
	}
	for _, l := range p.Links {
		l.Levels = notNull(l.Levels)
		links = append(links, link(l))
	}
	return json.Marshal(struct {
		Version    int               `json:"version"`
		MinSINR    units.Decibel     `json:"min_sinr_db"`
		Handover   float64           `json:"handover_ms"`
		Horizon    float64           `json:"horizon_ms"`
		Objective  string            `json:"objective"`
		MoveMargin float64           `json:"move_margin,omitempty"`
		ACLR       units.Decibel     `json:"aclr_db,omitempty"`
		Channels   []channel         `json:"channels"`
		Links      []link            `json:"links"`
		Loss       [][]units.Decibel `json:"loss_db"`
	}{formatVersion, p.MinSINR, milliseconds(p.Handover), milliseconds(p.Horizon), p.Objective.String(), p.MoveMargin, p.ACLR, channels, links, notNull(p.Loss)})
}

func notNull[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list
}
