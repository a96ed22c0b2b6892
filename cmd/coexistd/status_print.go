package main

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/api"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/units"
)

// A statusReport is a status on its way to a terminal.
type statusReport struct {
	status.Snapshot
	text bytes.Buffer
}

func printStatus(w io.Writer, s status.Snapshot) error {
	r := &statusReport{Snapshot: s}
	r.summary()
	r.table("NODE\tROLE\tRADIO\tSTATE", r.nodeRows())
	r.table("CHANNEL\tBAND\tSTATE\tTEMPERATURE\tLIMIT", r.channelRows())
	if s.Zone != nil {
		r.table("LINK\tCHANNEL\tPOWER\tRATE\tREASON", r.linkRows())
		r.table("PROTECTED\tCHANNEL\tMARGIN", r.protectedRows())
	}
	if bytes.Contains(r.text.Bytes(), []byte(estimateMark)) {
		r.line("\n(est.) marks an estimate: a radio is not calibrated.")
	}
	_, err := r.text.WriteTo(w)
	return err
}

func (r *statusReport) line(format string, texts ...string) {
	args := make([]any, len(texts))
	for i, text := range texts {
		args[i] = forTerminal(text)
	}
	fmt.Fprintf(&r.text, format+"\n", args...)
}

func (r *statusReport) table(header string, rows [][]string) {
	if len(rows) == 0 {
		return
	}
	table := newTable(&r.text)
	fmt.Fprintf(table, "\n%s\n", header)
	for _, row := range rows {
		for i, cell := range row {
			row[i] = forTerminal(cell)
		}
		fmt.Fprintln(table, strings.Join(row, "\t"))
	}
	_ = table.Flush() // into memory
}

func (r *statusReport) summary() {
	uptime := (time.Duration(r.Uptime) * time.Second).String()
	switch {
	case r.Unhealthy.Given():
		r.line("Up %s, UNHEALTHY: %s.", uptime, r.Unhealthy.String())
	case r.Unready.Given():
		r.line("Up %s, not ready: %s.", uptime, r.Unready.String())
	default:
		r.line("Up %s, ready.", uptime)
	}
	if r.OperatorMute {
		r.line(`MUTED by the operator. "coexistd unmute" lifts the mute.`)
	}
	if f := r.Fleet; f != nil {
		part, connection := "a node", "connected"
		if r.Zone != nil {
			part = "the coordinator"
		} else if f.Candidate {
			part = "a standby coordinator"
		}
		if !f.Connected {
			connection = "NOT connected"
		}
		r.line("Zone %s: this host is %s, %s.", f.Zone, part, connection)
	}
	for _, p := range r.Primaries {
		r.line("Simulated primary user %s is %s.", p.Name, map[bool]string{true: "on", false: "off"}[p.On])
	}
	for _, kind := range slices.Sorted(maps.Keys(r.Faults)) {
		if count := r.Faults[kind]; count > 0 {
			r.line("Faults of kind %s: %s. The daemon's log has the causes.", string(kind), strconv.FormatUint(count, 10))
		}
	}
}

func (r *statusReport) nodeRows() (rows [][]string) {
	for _, n := range r.Nodes {
		state := cmp.Or(n.Silence.String(), "sensing")
		if n.Transmitting && n.Grant != nil {
			state = fmt.Sprintf("transmitting on %s at %s", n.Grant.Channel, markEstimate(n.Power, n.Estimated))
		}
		rows = append(rows, []string{n.Name, string(n.Role), string(n.Device), state})
	}
	for _, m := range r.members() {
		if !slices.ContainsFunc(r.Nodes, func(n status.Node) bool { return n.Name == m.Name }) {
			rows = append(rows, []string{m.Name, string(m.Role), "other host", cmp.Or(m.Trouble.String(), "in service")})
		}
	}
	return rows
}

func (r *statusReport) channelRows() (rows [][]string) {
	estimated := r.estimated(func(status.Member) bool { return true })
	for _, c := range api.Channels(r.Snapshot) {
		state := "clear"
		if c.Clipped {
			state = "clipped"
		} else if c.Occupied {
			state = "occupied"
		}
		rows = append(rows, []string{c.Name, fmt.Sprint(c.Band), state, markEstimate(c.Temperature, estimated), c.Limit.String()})
	}
	return rows
}

func (r *statusReport) linkRows() (rows [][]string) {
	for _, l := range r.Zone.Links {
		power, rate := "muted", "-"
		if l.Transmitting {
			estimated := r.estimated(func(m status.Member) bool { return m.Link == l.Name && m.Role == config.Transmitter })
			power, rate = markEstimate(l.Power, estimated), l.Rate.String()
		}
		rows = append(rows, []string{l.Name, l.Channel, power, rate, l.Reason.String()})
	}
	return rows
}

func (r *statusReport) protectedRows() (rows [][]string) {
	estimated := r.estimated(func(m status.Member) bool { return m.Role == config.Transmitter })
	for _, p := range r.Zone.Protected {
		margin := "not in force: the channel is clear"
		if p.Active {
			margin = markEstimate(p.Margin, estimated)
		}
		rows = append(rows, []string{p.Name, p.Channel, margin})
	}
	return rows
}

// members returns the zone's nodes as far as this process knows them.
func (r *statusReport) members() (members []status.Member) {
	if r.Zone != nil {
		return r.Zone.Members
	}
	for _, n := range r.Nodes {
		members = append(members, status.Member{Name: n.Name, Role: n.Role, Link: n.Link, Estimated: n.Estimated})
	}
	return members
}

// estimated reports whether any member that a figure rests on is uncalibrated.
func (r *statusReport) estimated(restsOn func(status.Member) bool) bool {
	return slices.ContainsFunc(r.members(), func(m status.Member) bool { return m.Estimated && restsOn(m) })
}

const estimateMark = " (est.)"

func markEstimate[T units.DBm | units.Decibel | units.Kelvin](value T, estimated bool) string {
	if estimated {
		return fmt.Sprint(value) + estimateMark
	}
	return fmt.Sprint(value)
}
