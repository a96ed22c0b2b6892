package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/sdr"
)

// summarizeConfig says what a host would do. The table is nil if the config names none.
func summarizeConfig(w io.Writer, cfg *config.Config, table *sdr.Calibration, guesses string) error {
	s := configSummary{cfg, newTable(w)}
	if cfg.Radio == nil {
		s.line("Node", "%q has no radio, and only coordinates", cfg.Node.Name)
	} else {
		s.node()
		s.radio(table, guesses)
		s.transmit()
	}
	for _, channel := range cfg.Zone.Channels {
		s.channel(channel)
	}
	s.coordination()
	s.services()
	return s.out.Flush()
}

type configSummary struct {
	*config.Config
	out *tabwriter.Writer
}

func (s configSummary) line(topic, format string, args ...any) {
	fmt.Fprintf(s.out, "%s\t%s\n", topic, fmt.Sprintf(format, args...))
}

func (s configSummary) node() {
	n := s.Node
	if n.Role == config.Monitor {
		s.line("Node", "%q, a monitor", n.Name)
		return
	}
	s.line("Node", "%q, the %s of link %q, at home on %q", n.Name, n.Role, n.Link, n.Home)
	if s.Receive.Sink.IsModem() {
		s.line("", "received samples go to %s", s.Receive.Sink)
	}
}

func (s configSummary) radio(table *sdr.Calibration, guesses string) {
	r, cal := s.Radio, s.Calibration
	device, rate := r.Device, "its own rate"
	if path, ok := r.Recording(); ok {
		device = "the recording " + path
	} else if r.Simulated() {
		device = "a simulated " + r.Sim.Radio
	}
	if r.SampleRate != 0 {
		rate = r.SampleRate.String()
	}
	s.line("Radio", "%s, sampling at %s", device, rate)
	if guesses != "" {
		s.line("", "guessed from the file's name: %s", guesses)
	}

	var sources []string
	if table != nil {
		radio := fmt.Sprintf("for driver %q and serial %q", table.Driver, table.Serial)
		if table.Driver == "" && table.Serial == "" {
			radio = "which does not say what radio it is for"
		}
		sources = append(sources, fmt.Sprintf("a table of %d RX and %d TX points, %s", len(table.RX), len(table.TX), radio))
	}
	if cal.RXFullScale != nil {
		sources = append(sources, fmt.Sprintf("RX full scale %v", *cal.RXFullScale))
	}
	if cal.TXFullScale != nil {
		sources = append(sources, fmt.Sprintf("TX full scale %v at gain 0", *cal.TXFullScale))
	}
	if sources == nil {
		sources = []string{"none"}
	}
	s.line("Calibration", "%s", strings.Join(sources, "; "))
}

func (s configSummary) transmit() {
	switch tx := s.Transmit; {
	case tx.Source.Kind == config.ExternalSource:
		s.line("Transmit", "by other software, which is granted at most %v", tx.MaxPower)
	case !tx.Enabled:
		s.line("Transmit", "off")
	case tx.Source.Kind == config.TestSource:
		s.line("Transmit", "ON, at most %v, the test waveform", tx.MaxPower)
	default:
		s.line("Transmit", "ON, at most %v, samples from %s", tx.MaxPower, tx.Source)
	}
}

func (s configSummary) channel(c config.Channel) {
	limit := c.Limit.Power(c.Band.Width).DBm()
	s.line("Channel", "%q, %v, limit %v (%v)", c.Name, c.Band, limit, c.Limit)
	if s.Node.Role != config.Transmitter || s.Fleet != nil {
		// What a link may do depends on hosts that this file does not describe.
		for _, p := range c.Protected {
			s.line("", "protects %q", p.Name)
		}
		return
	}

	// The link is sure of no less interference than the limit, and must beat it by min_sinr.
	linkLoss, _ := s.LinkLoss()
	needed, ceiling := limit.Add(s.Zone.Solver.MinSINR+linkLoss), s.Transmit.MaxPower
	if needed > ceiling {
		s.line("", "NEVER USED: the link needs %v here for an SINR of %v, which is above max_power", needed, s.Zone.Solver.MinSINR)
		return
	}
	bound := ""
	for _, p := range c.Protected {
		if p.Noise >= c.Limit {
			s.line("", "when occupied: vacated, as the noise at %q fills the limit", p.Name)
			return
		}
		loss, _ := s.LossTo(p)
		if allowed := (c.Limit - p.Noise).Power(c.Band.Width).DBm().Add(loss); allowed < ceiling {
			ceiling, bound = allowed, p.Name
		}
	}
	switch {
	case len(c.Protected) == 0:
		s.line("", "when occupied: vacated, as it has no protected receiver")
	case bound == "":
		s.line("", "when occupied: usable at full power")
	case ceiling < needed:
		s.line("", "when occupied: vacated, as %q allows %v and the link needs %v", bound, ceiling, needed)
	default:
		s.line("", "when occupied: at most %v, to protect %q; the link needs %v", ceiling, bound, needed)
	}
}

func (s configSummary) coordination() {
	switch f := s.Fleet; {
	case f == nil:
		s.line("Fleet", "none: this host coordinates itself")
		others := slices.DeleteFunc(slices.Clone(s.Zone.Losses.Surveyed), func(link string) bool { return link == s.Node.Link })
		if len(others) > 0 {
			s.line("", "the survey has %d other link(s), such as %q: what they add at a protected receiver is not counted", len(others), others[0])
		}
	case f.URL == "":
		s.line("Fleet", "coordinates zone %q, and serves NATS on %s", f.Zone, f.Listen)
	case f.Coordinator:
		s.line("Fleet", "coordinates zone %q or stands by to, through %s", f.Zone, f.URL)
	default:
		s.line("Fleet", "joins zone %q through %s", f.Zone, f.URL)
		return
	}
	solver, objective := s.Zone.Solver, "the highest summed rate"
	if solver.ServeAll {
		objective = "the most links served"
	}
	s.line("Solver", "%s policy, for %s, within %v", solver.Policy, objective, solver.TimeLimit)
	if solver.Policy == config.ExternalPolicy {
		s.line("", "runs %q in %s, and waits %v for each plan", solver.Command, solver.CommandDir, solver.PolicyLimit)
	}
}

func (s configSummary) services() {
	if s.HTTP.Listen == "" {
		s.line("HTTP", "off")
	} else {
		s.line("HTTP", "%s", s.HTTP.Listen)
	}
	quota := func(what string, bytes int64) string {
		if bytes == 0 {
			return "no " + what
		}
		return fmt.Sprintf("%s up to %.6g MB", what, float64(bytes)/1e6)
	}
	s.line("Storage", "%s: %s, %s", s.Storage.Dir, quota("journal", s.Storage.JournalBytes), quota("saved IQ", s.Storage.EvidenceBytes))
}
