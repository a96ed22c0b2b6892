package capi

// #include "api.h"
import "C"

// A Channel is a device's first receiver or first transmitter. Frequencies are
// in hertz and gains in decibels.
type Channel struct {
	d   *Device
	dir C.int
}

// Direction says which of the two this is.
func (c Channel) Direction() Direction { return Direction(c.dir) }

// Exists reports whether the radio has this channel.
func (c Channel) Exists() bool {
	return answer(c.d, C.api_getNumChannels(c.d.state, c.d.ptr, c.dir)) > 0
}

// FullDuplex reports whether both directions can stream at once.
func (c Channel) FullDuplex() bool {
	return bool(answer(c.d, C.api_getFullDuplex(c.d.state, c.d.ptr, c.dir, 0)))
}

// Formats lists the stream formats, such as "CS16".
func (c Channel) Formats() []string {
	return c.d.strings(C.api_getStreamFormats(c.d.state, c.d.ptr, c.dir, 0, &c.d.state.count))
}

// NativeFormat returns the format that needs no conversion, and its full scale.
func (c Channel) NativeFormat() (name string, fullScale float64) {
	var scale C.double
	name = takeString(answer(c.d, C.api_getNativeStreamFormat(c.d.state, c.d.ptr, c.dir, 0, &scale)))
	return name, float64(scale)
}

// Antennas lists the connectors.
func (c Channel) Antennas() []string {
	return c.d.strings(C.api_listAntennas(c.d.state, c.d.ptr, c.dir, 0, &c.d.state.count))
}

// SetAntenna selects a connector.
func (c Channel) SetAntenna(name string) error {
	text, free := cString(name)
	defer free()
	return c.d.outcome(C.api_setAntenna(c.d.state, c.d.ptr, c.dir, 0, text))
}

// Elements lists the gain stages.
func (c Channel) Elements() []string {
	return c.d.strings(C.api_listGains(c.d.state, c.d.ptr, c.dir, 0, &c.d.state.count))
}

// ElementRange returns the range of one gain stage.
func (c Channel) ElementRange(name string) Range {
	text, free := cString(name)
	defer free()
	return toRange(answer(c.d, C.api_getGainElementRange(c.d.state, c.d.ptr, c.dir, 0, text)))
}

// SetElement sets one gain stage.
func (c Channel) SetElement(name string, gain float64) error {
	text, free := cString(name)
	defer free()
	return c.d.outcome(C.api_setGainElement(c.d.state, c.d.ptr, c.dir, 0, text, C.double(gain)))
}

// DisableAGC turns automatic gain control off, if there is any.
func (c Channel) DisableAGC() error {
	if !answer(c.d, C.api_hasGainMode(c.d.state, c.d.ptr, c.dir, 0)) {
		return nil
	}
	return c.d.outcome(C.api_setGainMode(c.d.state, c.d.ptr, c.dir, 0, false))
}

// GainRange returns the range of the overall gain.
func (c Channel) GainRange() Range {
	return toRange(answer(c.d, C.api_getGainRange(c.d.state, c.d.ptr, c.dir, 0)))
}

// Gain returns the overall gain.
func (c Channel) Gain() float64 {
	return float64(answer(c.d, C.api_getGain(c.d.state, c.d.ptr, c.dir, 0)))
}

// SetGain sets the overall gain, which the driver spreads over the stages.
func (c Channel) SetGain(gain float64) error {
	return c.d.outcome(C.api_setGain(c.d.state, c.d.ptr, c.dir, 0, C.double(gain)))
}

// FrequencyRanges lists the center frequencies.
func (c Channel) FrequencyRanges() []Range {
	return c.d.ranges(C.api_getFrequencyRange(c.d.state, c.d.ptr, c.dir, 0, &c.d.state.count))
}

// Frequency returns the center frequency.
func (c Channel) Frequency() float64 {
	return float64(answer(c.d, C.api_getFrequency(c.d.state, c.d.ptr, c.dir, 0)))
}

// SetFrequency tunes.
func (c Channel) SetFrequency(center float64) error {
	return c.d.outcome(C.api_setFrequency(c.d.state, c.d.ptr, c.dir, 0, C.double(center), nil))
}

// RateRanges lists the sample rates.
func (c Channel) RateRanges() []Range {
	return c.d.ranges(C.api_getSampleRateRange(c.d.state, c.d.ptr, c.dir, 0, &c.d.state.count))
}

// Rate returns the sample rate.
func (c Channel) Rate() float64 {
	return float64(answer(c.d, C.api_getSampleRate(c.d.state, c.d.ptr, c.dir, 0)))
}

// SetRate asks for a sample rate.
func (c Channel) SetRate(rate float64) error {
	return c.d.outcome(C.api_setSampleRate(c.d.state, c.d.ptr, c.dir, 0, C.double(rate)))
}

// FilterRanges lists the widths of the analogue filter.
func (c Channel) FilterRanges() []Range {
	return c.d.ranges(C.api_getBandwidthRange(c.d.state, c.d.ptr, c.dir, 0, &c.d.state.count))
}

// SetFilter sets the width of the analogue filter.
func (c Channel) SetFilter(width float64) error {
	return c.d.outcome(C.api_setBandwidth(c.d.state, c.d.ptr, c.dir, 0, C.double(width)))
}

// Sensors lists the channel's sensors.
func (c Channel) Sensors() []string {
	return c.d.strings(C.api_listChannelSensors(c.d.state, c.d.ptr, c.dir, 0, &c.d.state.count))
}

// Sensor reads one of them.
func (c Channel) Sensor(name string) string {
	text, free := cString(name)
	defer free()
	return takeString(answer(c.d, C.api_readChannelSensor(c.d.state, c.d.ptr, c.dir, 0, text)))
}
