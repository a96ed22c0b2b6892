package metrics

import (
	"github.com/coexistd/coexistd/internal/api"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/sensing"
)

func writeProcess(w writer, s status.Snapshot) {
	w.gauge("uptime_seconds", "Time since the daemon started.", float64(s.Uptime))
	w.flag("healthy", "1 while every control loop is turning, as /healthz says.", !s.Unhealthy.Given())
	w.flag("ready", "1 while nothing is missing for normal service, as /readyz says.", !s.Unready.Given())
	w.flag("operator_mute", "1 while an operator's mute is in force.", s.OperatorMute)
	w.flag("coordinator_active", "1 while this process is the acting coordinator.", s.Zone != nil)
	w.flag("protection_lacking", "1 while the zone goes without a protection, such as checks for beacons; the status says which.", api.Lacks(s).Given())

	for _, kind := range status.Faults {
		w.with("kind", string(kind)).counter("faults_total", "Failures that the daemon logged and carried on after, by kind.", float64(s.Faults[kind]))
	}
	if f := s.Fleet; f != nil {
		w := w.with("zone", f.Zone)
		w.flag("fleet_connected", "1 while this host is connected to a NATS server.", f.Connected)
		w.flag("fleet_candidate", "1 if this host coordinates or stands by to.", f.Candidate)
		w.counter("fleet_bad_messages_total", "Messages that were malformed, forged or of an unknown version.", float64(f.BadMessages))
	}
	for _, p := range s.Primaries {
		w.with("primary", p.Name).flag("simulated_primary_on", "1 while the simulated primary user is switched on.", p.On)
	}
}

func writeNode(w writer, n status.Node) {
	w.with("role", string(n.Role)).with("link", n.Link).with("device", n.DeviceLabel).
		gauge("node_info", "Always 1; the labels say what the node and its radio are.", 1)
	w.flag("node_estimated", "1 if the radio is uncalibrated, so that its powers and temperatures are estimates.", n.Estimated)
	w.flag("node_sensing", "1 while the node has looked at all its channels lately.", n.Sensing)
	w.flag("node_granted", "1 while the node holds an unexpired Grant.", n.Grant != nil)
	w.gauge("node_clock_error_seconds", "Bound on the error of the node's zone time.", float64(n.ClockError))
	w.gauge("last_reaction_time_seconds", "The node's latest reaction time, from its last clear look to its silence; 0 before the first.", float64(n.Reaction))
	for _, c := range n.Channels {
		w := w.with("channel", c.Name)
		w.gauge("node_channel_temperature_kelvin", "Interference temperature as this node hears it.", float64(c.Temperature))
		w.gauge("node_channel_noise_kelvin", "Noise floor as this node hears it.", float64(c.Noise))
		w.flag("node_channel_occupied", "1 while this node hears a primary user on the channel.", c.Occupied)
		w.counter("node_channel_listened_seconds_total", "Time that this node has listened to the channel.", float64(c.Counters.Listened))
		w.counter("node_channel_clear_checks_total", "Listens of a whole beacon interval that heard no primary user.", float64(c.Counters.Checks))
		w.counter("node_channel_relapses_total", "Detections that came soon after this node had released the channel.", float64(c.Counters.Relapses))
		for kind := range sensing.AllKinds().All() {
			w.with("kind", kind.String()).counter("node_channel_air_time_seconds_total",
				"Time for which this node heard a kind of signal while it listened, dismissed or not.", float64(c.Counters.AirTime[kind.String()]))
		}
	}

	w.flag("device_up", "1 while the radio is open and answering.", n.Device == status.Running)
	for _, state := range []status.DeviceState{status.Absent, status.Running, status.Failed, status.Hung} {
		w.with("state", string(state)).flag("device_state", "1 for the state that the radio is in, and 0 for the others.", n.Device == state)
	}
	w.gauge("device_sample_rate_hertz", "Sample rate that the radio really runs at; 0 while it is not open.", float64(n.SampleRate))

	c := n.Counters
	w.counter("device_opens_total", "Times that the radio was opened.", float64(c.Opens))
	w.counter("device_errors_total", "Failed opens and driver errors.", float64(c.DeviceErrors))
	w.counter("overflows_total", "Times that the radio lost received samples.", float64(c.Overflows))
	w.counter("looks_total", "Looks at a channel.", float64(c.Looks))
	w.counter("late_looks_total", "Looks that missed their quiet period.", float64(c.LateLooks))
	w.counter("detections_total", "Onsets of a primary user that the node heard.", float64(c.Detections))
	w.counter("grant_expiries_total", "Times that the node was left without a Grant.", float64(c.Expiries))
	w.counter("grants_refused_total", "Grants of a past epoch, or beyond the node's own limits.", float64(c.RefusedGrants))
	w.counter("air_time_seconds_total", "Time that the node has spent transmitting.", float64(c.AirTime))
	w.counter("dropped_samples_total", "Received samples that the user's modem was too slow to take.", float64(c.DroppedSamples))
}
