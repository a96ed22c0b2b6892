package config

import (
	"cmp"
	"fmt"
	"net"
	"slices"
	"strings"
)

// An Endpoint is where a transmitter's samples come from, or where a receiver's go.
// The zero Endpoint is nowhere.
type Endpoint struct {
	Kind EndpointKind
	// Network is "tcp" or "unix" for a ZeroMQ socket.
	Network string
	// Address is a socket's, as package net takes it, or the path of a file or FIFO.
	Address string
}

// An EndpointKind says what is at an Endpoint.
type EndpointKind string

// The kinds of Endpoint.
const (
	// TestSource is the built-in waveform that fills the channel.
	TestSource EndpointKind = "test"
	// ExternalSource means that other software drives the link's transmitter:
	// this node only senses, and publishes the link's Grants.
	ExternalSource EndpointKind = "external"
	// The daemon connects to a ZeroMQ source, and binds a sink.
	ZMQPull EndpointKind = "zmq-pull"
	ZMQSub  EndpointKind = "zmq-sub"
	ZMQPush EndpointKind = "zmq-push"
	ZMQPub  EndpointKind = "zmq-pub"
	FIFO    EndpointKind = "fifo"
	File    EndpointKind = "file"
)

// IsModem reports whether the user's own samples pass through the Endpoint.
func (e Endpoint) IsModem() bool { return e.Kind != "" && e.Kind.hasAddress() }

func (k EndpointKind) hasAddress() bool { return k != TestSource && k != ExternalSource }

// String returns the Endpoint as a config has it.
func (e Endpoint) String() string {
	switch {
	case !e.IsModem():
		return string(e.Kind)
	case e.Network == "unix":
		return fmt.Sprintf("%s:ipc://%s", e.Kind, e.Address)
	case e.Network == "tcp":
		host, port, _ := net.SplitHostPort(e.Address)
		return fmt.Sprintf("%s:tcp://%s", e.Kind, net.JoinHostPort(cmp.Or(host, "*"), port))
	}
	return fmt.Sprintf("%s:%s", e.Kind, e.Address)
}

// decodeSource reads where a transmitter's samples come from. Only one that is
// opened needs a host to connect to.
func decodeSource(t *table, opened bool, keywords ...EndpointKind) Endpoint {
	e := get(t, "source", Endpoint{Kind: TestSource}, t.doc.endpoint("source", append(keywords, ZMQPull, ZMQSub, FIFO, File)))
	if opened && e.Network == "tcp" && strings.HasPrefix(e.Address, ":") {
		t.fail("source", `%s names no host: the daemon connects to the modem, so write it as in "%s:tcp://127.0.0.1%s"`, quote(e.String()), e.Kind, e.Address)
	}
	return e
}

// decodeSink reads where a receiver's samples go, which "" makes nowhere.
func decodeSink(t *table) Endpoint {
	return get(t, "sink", Endpoint{}, func(v *value) (Endpoint, error) {
		if s, err := text(v); s == "" {
			return Endpoint{}, err
		}
		return t.doc.endpoint("sink", []EndpointKind{ZMQPush, ZMQPub, FIFO, File})(v)
	})
}

func (d *document) endpoint(what string, kinds []EndpointKind) reader[Endpoint] {
	var forms []string
	for _, kind := range kinds {
		forms = append(forms, Endpoint{Kind: kind}.String())
	}
	return then(text, func(written string) (e Endpoint, err error) {
		form, address, addressed := strings.Cut(strings.TrimSpace(written), ":")
		if form = strings.ToLower(form); addressed {
			form += ":"
		}
		i := slices.Index(forms, form)
		if i < 0 {
			return e, unknown(what, form, forms)
		}
		switch e.Kind = kinds[i]; e.Kind {
		case TestSource, ExternalSource:
			return e, nil
		case FIFO, File:
			e.Address, err = d.resolve(address)
			return e, err
		}
		if hostPort, ok := strings.CutPrefix(address, "tcp://"); ok {
			e.Network, e.Address = "tcp", strings.TrimPrefix(hostPort, "*")
			return e, checkHostPort(hostPort)
		}
		if path, ok := strings.CutPrefix(address, "ipc://"); ok && path != "" {
			e.Network, e.Address = "unix", path
			return e, nil
		}
		return e, fmt.Errorf(`%s is not a ZeroMQ address: write it as in "%stcp://127.0.0.1:5555"`, quote(address), form)
	})
}
