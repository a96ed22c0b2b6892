// Package api owns the messages of the daemon's HTTP API, beyond the types that
// they borrow from package status, a client for it, and how that finds a daemon.
package api

import (
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/units"
)

// Prefix begins every path of this version of the API. New fields, endpoints
// and events do not change it.
const Prefix = "/api/v1"

// An Error is the body of every answer that is not a success.
type Error struct {
	Message string `json:"error"`
}

func (e *Error) Error() string { return e.Message }

// Hello opens every event stream.
type Hello struct {
	// Version is the daemon's release.
	Version string `json:"version"`
	// ReadOnly says why this client may not change anything, if it may not.
	ReadOnly string `json:"read_only,omitzero"`
}

// A Decision is listed without its Problem and Plan.
type Decision struct {
	status.Decision
	// Replayable says that they can still be fetched.
	Replayable bool `json:"replayable"`
}

// Decisions are oldest first.
type Decisions struct {
	Decisions []Decision `json:"decisions"`
}

// A Permit tells other software what one node's link may do at this moment.
type Permit struct {
	Node string `json:"node"`
	Link string `json:"link,omitzero"`
	// Transmit is false whenever Grant is nil, and equals Grant.Transmit otherwise.
	Transmit bool `json:"transmit"`
	// Silence says why Transmit is false.
	Silence reason.Reason `json:"silence,omitzero"`
	Grant   *status.Grant `json:"grant"`
}

// Switch asks for a simulated primary user to be turned on or off.
type Switch struct {
	Name string `json:"name"`
	On   *bool  `json:"on"`
}

// Reloaded says that a new config is in force.
type Reloaded struct {
	// Warnings say what is probably not meant, and what waits for a restart.
	Warnings []string `json:"warnings"`
}

// History is the recent past, oldest first.
type History struct {
	Interval status.Seconds `json:"interval_seconds"`
	Samples  []Sample       `json:"samples"`
	// Spectra is empty unless a node was asked for.
	Spectra []Spectra `json:"spectra"`
}

// A Sample is the state of the channels at one moment.
type Sample struct {
	Uptime   status.Seconds  `json:"uptime_seconds"`
	Channels []ChannelSample `json:"channels"`
}

// A ChannelSample is one channel's part of a Sample.
type ChannelSample struct {
	Name     string       `json:"name"`
	Occupied bool         `json:"occupied"`
	Limit    units.Kelvin `json:"limit_k"`
	// Temperature is the most that any node hears while our links are quiet.
	Temperature units.Kelvin `json:"temperature_k"`
	// Protected is the modelled temperature at the channel's hottest protected
	// receiver, our links included. It is zero if there is none.
	Protected units.Kelvin `json:"protected_k,omitzero"`
}

// Spectra are the nodes' latest looks at one moment.
type Spectra struct {
	Uptime  status.Seconds `json:"uptime_seconds"`
	Spectra []Spectrum     `json:"spectra"`
}

// A Spectrum is a status.Spectrum with its levels rounded for display, which
// halves it in memory and more than halves it as JSON.
type Spectrum struct {
	Node    string `json:"node"`
	Channel string `json:"channel"`
	units.Band
	BinsDBm []float32      `json:"bins_dbm"`
	Age     status.Seconds `json:"age_seconds"`
}
