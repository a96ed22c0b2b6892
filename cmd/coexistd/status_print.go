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
	"github.com/coexistd/coexistd/sensing"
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
	r.table("CHANNEL\tBAND\tSTATE\tTEMPERATURE\tLIMIT\tLISTENED\tDUTY\tHEARD BY", r.channelRows())
	r.table("CHANNEL\tAIR TIME SINCE THE RADIO OPENED", r.airTimeRows())
	if s.Zone != nil {
		r.table("LINK\tCHANNEL\tPOWER\tRATE\tWITH QUIET PERIODS\tREASON", r.linkRows())
		r.table("PROTECTED\tCHANNEL\tMODELLED MARGIN\tMEASURED MARGIN", r.protectedRows())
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
	if lacks := api.Lacks(r.Snapshot); lacks.Given() {
		r.line("The zone LACKS protection: %s.", lacks.String())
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
	if r.Zone != nil {
		r.ownPolicy(r.Zone.Planning)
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

// ownPolicy says how the user's own policy has fared, if there is one.
func (r *statusReport) ownPolicy(p status.Planning) {
	var causes []string
	for _, cause := range slices.Sorted(maps.Keys(p.Fallbacks)) {
		if count := p.Fallbacks[cause]; count > 0 {
			causes = append(causes, fmt.Sprintf("%s %d", cause, count))
		}
	}
	if len(causes) > 0 {
		r.line("Your policy FAILED, and the default solver answered: %s. The daemon's log has the errors.", strings.Join(causes, ", "))
	}
	if p.Repaired > 0 {
		r.line("Plans of your policy that were repaired: %s. The daemon's log and its page say what was changed.", strconv.FormatUint(p.Repaired, 10))
	}
	if p.Fallbacks != nil && len(causes) == 0 && p.Repaired == 0 {
		r.line("Your policy is in use, with no failure or repair so far.")
	}
}

func (r *statusReport) nodeRows() (rows [][]string) {
	for _, n := range r.Nodes {
		state := cmp.Or(n.Silence.String(), "sensing")
		if n.Transmitting && n.Grant != nil {
			state = fmt.Sprintf("transmitting on %s at %s", n.Grant.Channel, markEstimate(n.Power, n.Estimated))
			if r.Zone == nil && n.Grant.Reason.Given() { // a coordinator gives it with the link
				state += ": " + n.Grant.Reason.String()
			}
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
		rows = append(rows, []string{
			c.Name, fmt.Sprint(c.Band), r.channelState(c), markEstimate(withPower(c.Temperature, c.Band), estimated), withPower(c.Limit, c.Band),
			shareOfTime(c.Listened), shareOfTime(c.Duty), cmp.Or(status.JoinBriefly(c.HeardBy), noFigure),
		})
	}
	return rows
}

// withPower gives a temperature with the power that it is in a band, as configs mostly state that.
func withPower(t units.Kelvin, band units.Band) string {
	if t <= 0 {
		return t.String()
	}
	return fmt.Sprintf("%v, %.1f dBm", t, t.Power(band.Width).DBm())
}

func (r *statusReport) channelState(c status.Channel) string {
	switch {
	case c.Clipped:
		return "clipped"
	case c.Occupied && c.Kind != "":
		return "occupied (" + c.Kind + ")"
	case c.Occupied:
		return "occupied"
	case r.Zone == nil:
		return "not heard here" // another host may hear a primary user
	}
	return "clear"
}

func (r *statusReport) airTimeRows() (rows [][]string) {
	for _, c := range api.Channels(r.Snapshot) {
		var shares []string
		for kind := range sensing.AllKinds().All() {
			if share := r.airTime(c.Name, kind); share > 0 {
				shares = append(shares, kind.String()+" "+shareOfTime(share))
			}
		}
		if len(shares) > 0 {
			rows = append(rows, []string{c.Name, strings.Join(shares, ", ")})
		}
	}
	return rows
}

// airTime returns a kind's share of the time listened to a channel, by the node of this process that heard most of it.
func (r *statusReport) airTime(channel string, kind sensing.Kind) (share float64) {
	for _, n := range r.Nodes {
		for _, c := range n.Channels {
			if on := c.Counters.AirTime[kind.String()]; c.Name == channel && on > 0 {
				share = max(share, float64(on/max(on, c.Counters.Listened)))
			}
		}
	}
	return share
}

func (r *statusReport) linkRows() (rows [][]string) {
	for _, l := range r.Zone.Links {
		power, rate, netRate := "muted", noFigure, noFigure
		if l.Transmitting {
			estimated := r.estimated(func(m status.Member) bool { return m.Link == l.Name && m.Role == config.Transmitter })
			power, rate = markEstimate(l.Power, estimated), l.Rate.String()
			if l.NetRate > 0 { // an older daemon gives none
				netRate = l.NetRate.String()
			}
		}
		rows = append(rows, []string{l.Name, l.Channel, power, rate, netRate, l.Reason.String()})
	}
	return rows
}

func (r *statusReport) protectedRows() (rows [][]string) {
	estimated := r.estimated(func(m status.Member) bool { return m.Role == config.Transmitter })
	for _, p := range r.Zone.Protected {
		modelled := "not in force: the channel is clear"
		if p.Active {
			modelled = markEstimate(p.Margin, estimated)
		}
		rows = append(rows, []string{p.Name, p.Channel, modelled, r.measuredMargin(p)})
	}
	return rows
}

func (r *statusReport) measuredMargin(p status.Protected) string {
	text := noFigure
	if p.Basis == status.Unverified {
		text = "unverified"
	} else if p.Active && p.Measured != nil {
		text = markEstimate(*p.Measured, r.estimated(func(m status.Member) bool { return m.Role == config.Monitor }))
	}
	switch {
	case p.Precaution > 0 && text != noFigure:
		return fmt.Sprintf("%s, with %v kept in hand as a precaution", text, p.Precaution)
	case p.Basis == status.Unverified:
		return text + ", with no precaution"
	}
	return text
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

const (
	estimateMark = " (est.)"
	noFigure     = "-"
)

// shareOfTime keeps a second digit for small shares, such as an idle access point's duty.
func shareOfTime(share float64) string {
	switch {
	case share <= 0:
		return noFigure
	case share < 0.1:
		return fmt.Sprintf("%.2g%%", max(100*share, 0.01))
	}
	return fmt.Sprintf("%.0f%%", 100*share)
}

func markEstimate[T units.DBm | units.Decibel | string](value T, estimated bool) string {
	if estimated {
		return fmt.Sprint(value) + estimateMark
	}
	return fmt.Sprint(value)
}
