package metrics

import (
	"cmp"
	"slices"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/policy"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// channelsOf gives each channel once, as well as this process knows it: as the
// zone does if it coordinates, or else by the worst that its own nodes hear.
func channelsOf(s status.Snapshot) []status.Channel {
	var channels []status.Channel
	if s.Zone != nil {
		channels = slices.Clone(s.Zone.Channels)
	}
	fused := len(channels)
	for _, node := range s.Nodes {
		for _, heard := range node.Channels {
			i := slices.IndexFunc(channels, func(c status.Channel) bool { return c.Name == heard.Name })
			if i < 0 {
				channels = append(channels, heard)
			} else if c := &channels[i]; i >= fused {
				c.Temperature, c.Noise, c.Age = max(c.Temperature, heard.Temperature), max(c.Noise, heard.Noise), min(c.Age, heard.Age)
				c.Occupied, c.Clipped = c.Occupied || heard.Occupied, c.Clipped || heard.Clipped
				c.Listened, c.Duty = max(c.Listened, heard.Listened), max(c.Duty, heard.Duty)
				c.Kind = status.CombineKinds(c.Kind, heard.Kind)
			}
		}
	}
	return channels
}

func writeChannel(w writer, c status.Channel) {
	w.gauge("channel_center_hertz", "Center frequency of the channel.", float64(c.Center))
	w.gauge("channel_bandwidth_hertz", "Width of the channel.", float64(c.Width))
	w.gauge("channel_limit_kelvin", "Interference temperature limit of the channel.", float64(c.Limit))
	w.gauge("channel_temperature_kelvin", "Interference temperature while our links are silent, noise included.", float64(c.Temperature))
	w.gauge("channel_noise_kelvin", "Noise floor of the channel.", float64(c.Noise))
	w.flag("channel_occupied", "1 while a primary user is taken to be on the channel.", c.Occupied)
	w.flag("channel_clipped", "1 while a receiver clips on the channel.", c.Clipped)
	w.gauge("channel_age_seconds", "Time since the channel was last sensed.", float64(c.Age))
	w.gauge("channel_listened_ratio", "Share of recent time that the channel was listened to, by the node that listens most.", c.Listened)
	w.gauge("channel_primary_duty_ratio", "Estimated share of the time that the primary user is on; 0 while none is heard.", c.Duty)
	if c.Occupied {
		w.with("kind", cmp.Or(c.Kind, sensing.Unknown.String())).
			gauge("channel_primary_kind_info", "Always 1; the label says what kind of signal the channel is occupied for. Absent while it is clear.", 1)
	}
	for _, node := range c.HeardBy {
		w.with("node", node).gauge("channel_heard_by_info", "Always 1; the label names a member that hears a primary user on the channel.", 1)
	}
}

// A link is a status.Link with what only its own transmitter knows.
type link struct {
	status.Link
	center units.Hertz
	// gain is nil unless the transmitter is in this process.
	gain *units.Decibel
}

// linksOf gives each link once. What a transmitter in this process really does
// takes the place of what it was granted.
func linksOf(s status.Snapshot) []link {
	var links []link
	index := map[string]int{}
	if s.Zone != nil {
		for _, granted := range s.Zone.Links {
			index[granted.Name] = len(links)
			links = append(links, link{Link: granted})
		}
	}
	for _, node := range s.Nodes {
		if node.Role != config.Transmitter {
			continue
		}
		if _, ok := index[node.Link]; !ok {
			index[node.Link] = len(links)
			links = append(links, link{Link: status.Link{Name: node.Link}})
		}
		l := &links[index[node.Link]]
		l.Transmitting, l.Power, l.Rate, l.NetRate, l.gain = node.Transmitting, node.Power, node.Rate, node.NetRate, &node.Gain
		if node.Grant != nil {
			l.Channel, l.center = node.Grant.Channel, node.Grant.Band.Center
		}
	}
	for _, channel := range channelsOf(s) {
		for i := range links {
			if links[i].Channel == channel.Name {
				links[i].center = channel.Center
			}
		}
	}
	return links
}

func writeLink(w writer, l link) {
	w.flag("link_transmitting", "1 while the link is on air, quiet periods included.", l.Transmitting)
	if l.Channel != "" {
		w.with("channel", l.Channel).gauge("link_channel_info", "Always 1; the label says which channel the link is on.", 1)
	}
	if l.center != 0 {
		w.gauge("link_frequency_hertz", "Center frequency of the channel that the link is on.", float64(l.center))
	}
	var watts, rate, netRate float64
	// Silence has no figure in decibels, and 0 dBm would be a loud one.
	if l.Transmitting {
		watts, rate, netRate = float64(l.Power.Watts()), float64(l.Rate), float64(l.NetRate)
		w.gauge("link_power_dbm", "Mean transmit power; absent while the link is muted.", float64(l.Power))
		if l.gain != nil {
			w.gauge("link_gain_db", "Transmit gain of the radio; absent while the link is muted.", float64(*l.gain))
		}
	}
	w.gauge("link_power_watts", "Mean transmit power; 0 while the link is muted.", watts)
	w.gauge("link_capacity_bps", "Capacity that the limit guarantees the link between quiet periods, in bit/s; 0 while it is muted.", rate)
	w.gauge("link_net_capacity_bps", "What the quiet periods leave of the link's capacity, in bit/s; 0 while it is muted.", netRate)
}

func writeZone(w writer, z *status.Zone) {
	w.gauge("zone_epoch", "Epoch of this coordinator; it rises at each takeover.", float64(z.Epoch))
	w.gauge("zone_period_seconds", "Time from one quiet period to the next.", float64(z.Period))
	w.gauge("zone_guard_seconds", "Silence added on either side of a quiet period for clock error.", float64(z.Guard))
	w.gauge("zone_members", "Nodes that the coordinator has heard from lately.", float64(len(z.Members)))
	writePlanning(w, z.Planning)
	for _, p := range z.Protected {
		writeProtected(w.with("channel", p.Channel).with("receiver", p.Name), p)
	}
	for _, m := range z.Members {
		w := w.with("node", m.Name)
		w.with("role", string(m.Role)).with("link", m.Link).gauge("member_info", "Always 1; the labels say what the member is.", 1)
		w.flag("member_ready", "1 while the member takes part in the zone.", !m.Trouble.Given())
		w.flag("member_estimated", "1 if the member's radio is uncalibrated.", m.Estimated)
		w.gauge("member_clock_error_seconds", "Bound on the error of the member's zone time, as it reports it.", float64(m.ClockError))
	}
}

func writePlanning(w writer, p status.Planning) {
	w.counter("plans_dropped_total", "Plans whose premises changed while they were being made.", float64(p.Dropped))
	w.counter("plans_improved_total", "Plans that a longer search replaced with a better one.", float64(p.Improved))
	w.counter("policy_repairs_total", "Plans of the user's own policy that had to be repaired, whether or not they changed anything.", float64(p.Repaired))
	for _, cause := range policy.Causes {
		w.with("cause", string(cause)).
			counter("policy_fallbacks_total", "Times that the default solver answered in place of the user's own policy, by cause.", float64(p.Fallbacks[string(cause)]))
	}
}

func writeProtected(w writer, p status.Protected) {
	w.flag("protected_active", "1 while the receiver's channel is occupied, so that its limit applies.", p.Active)
	w.gauge("protected_temperature_kelvin", "Noise plus the modelled sum of our links at the receiver.", float64(p.Temperature))
	w.gauge("protected_margin_db", "Limit over the modelled temperature at the receiver; may be negative while it is not active.", float64(p.Margin))
	if p.Measured != nil {
		w.gauge("protected_measured_margin_db", "Limit over noise plus our links as a monitor measures them; absent without a current measurement.", float64(*p.Measured))
	}
	for _, basis := range []status.Basis{status.Measured, status.Modelled, status.Unverified} {
		w.with("basis", string(basis)).flag("protected_basis", "1 for what the receiver's margin rests on, and 0 for the others.", p.Basis == basis)
	}
	w.gauge("protected_precaution_db", "What plans keep in hand for each link whose loss to the receiver is unverified; 0 if none is.", float64(p.Precaution))
	w.gauge("protected_correction_db", "By how much a monitor has found the losses to the receiver too hopeful.", float64(p.Correction))
}
