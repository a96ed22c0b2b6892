package config

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/coexistd/coexistd/internal/textfile"
)

// Load reads a host's config. The error lists every mistake, each with its file, line and key.
func Load(path string) (*Config, error) {
	data, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse is Load for text that is already in memory. Errors call it name, and
// relative paths start from name's folder.
func Parse(name string, data []byte) (*Config, error) {
	return decode(name, data, maxFileBytes, decodeHost)
}

func decodeHost(root *table) *Config {
	if !root.isKind(hostFile) {
		return nil
	}
	node, radio, transmit := root.table("node"), root.table("radio"), root.table("transmit")
	receive := root.table("receive")
	zone := decodeZone(root)
	c := &Config{
		Radio:       decodeRadio(radio, decodeSimulatedAir(root.table("sim"), zone)),
		Calibration: decodeCalibration(root.table("calibration")),
		Transmit:    decodeTransmit(transmit),
		Receive:     Receive{Sink: decodeSink(receive)},
		Sensing:     decodeSensing(root.table("sensing")),
		Fleet:       decodeFleet(root.table("fleet"), &zone.Zone),
		HTTP:        decodeHTTP(root.table("http")),
		Storage:     decodeStorage(root.table("storage")),
	}
	c.Zone = zone.Zone
	c.Node = decodeNode(node, c, zone)

	if c.Radio == nil && (c.Fleet == nil || !c.Fleet.Coordinator || c.Node.Role != Monitor) {
		root.require("radio", "add a [radio] table with a device; only a host that does nothing but coordinate a fleet has none")
	}
	if c.Node.Role != Transmitter && c.Transmit.inUse() {
		node.fail("role", "a %s does not transmit, but [transmit] is enabled or external", c.Node.Role)
	}
	if c.Node.Role != Receiver && c.Receive.Sink.IsModem() {
		receive.fail("sink", "only a receiver has a sink, and this node is a %s", c.Node.Role)
	}
	for _, r := range zone.receivers {
		if r.Name != "" && r.Name == c.Node.Link {
			r.from.fail("name", "%s is already the name of this node's link", quote(r.Name))
		}
	}
	if c.Fleet == nil && c.Node.Role == Transmitter && root.doc.sound() {
		checkHostLosses(c, zone)
		// A loss that is only misnamed is not also missing.
		if root.doc.sound() {
			requireLosses(c, transmit, zone)
		}
	}
	return c
}

// inUse reports whether the link goes on air, through our radio or another's.
func (t Transmit) inUse() bool { return t.Enabled || t.Source.Kind == ExternalSource }

// requireLosses holds a host on its own to knowing every path from its
// transmitter. In a fleet, the coordinator may know what a host does not.
func requireLosses(c *Config, transmit *table, zone *zoneDraft) {
	if _, known := c.LinkLoss(); !known {
		transmit.require("link_loss", fmt.Sprintf(`give the loss to this link's receiver, as in "25 dB", or the path from %s to itself in [losses]`, quote(c.Node.Link)))
	}
	for _, r := range zone.receivers {
		if _, known := c.LossTo(r.Protected); !known {
			r.from.require("loss", fmt.Sprintf(`give the loss from this transmitter to %s, as in "40 dB", `+
				"or give it in [losses]: in the matrix, or by a model and both positions", quote(r.Name)))
		}
	}
}

func decodeNode(t *table, c *Config, zone *zoneDraft) Node {
	role := Monitor
	if c.Transmit.inUse() {
		role = Transmitter
	} else if c.Receive.Sink.IsModem() {
		role = Receiver
	}
	host, _ := os.Hostname()
	n := Node{
		Name:     get(t, "name", nodeName(host), name),
		Role:     Role(get(t, "role", string(role), oneOf("role", string(Transmitter), string(Receiver), string(Monitor)))),
		Link:     get(t, "link", "", name),
		Home:     zone.home(t),
		Weight:   get(t, "weight", 1, weight),
		Position: maybe(t, "position", position),
	}
	switch n.Role {
	case Transmitter:
		n.Link = cmp.Or(n.Link, n.Name)
	case Receiver:
		t.require("link", "a receiver must name the link that it follows")
	case Monitor:
		// A link stays in the file while its transmitter is switched off.
		n.Link = ""
	}
	return n
}

// nodeName makes a name of a host's, leaving out its domain.
func nodeName(host string) string {
	host, _, _ = strings.Cut(host, ".")
	host = strings.TrimSpace(fmt.Sprintf("%.*s", maxNameRunes, printable(host)))
	return cmp.Or(host, "node")
}

func decodeTransmit(t *table) Transmit {
	enabled := get(t, "enabled", false, boolean)
	tx := Transmit{
		Enabled:       enabled,
		Source:        decodeSource(t, enabled, TestSource, ExternalSource),
		Level:         get(t, "level", -12, within(level, -60, 0)),
		MaxPower:      get(t, "max_power", 0, power),
		MinPower:      maybe(t, "min_power", power),
		LinkLoss:      maybe(t, "link_loss", loss),
		ExternalDelay: get(t, "external_delay", 50*time.Millisecond, duration(0, 10*time.Second)),
	}
	if tx.inUse() {
		t.require("max_power", `a transmitter needs a ceiling, as in "-5 dBm"`)
	}
	if tx.MinPower != nil && t.has("max_power") && !t.failed["max_power"] && *tx.MinPower > tx.MaxPower {
		t.fail("min_power", "%v is above max_power, %v", *tx.MinPower, tx.MaxPower)
	}
	return tx
}

func decodeStorage(t *table) Storage {
	return Storage{
		Dir:           cmp.Or(get(t, "dir", "", t.doc.path), DefaultStorageDir()),
		JournalBytes:  get(t, "journal", 64e6, size),
		EvidenceBytes: get(t, "evidence", 0, size),
	}
}

// DefaultStorageDir returns the Storage.Dir of a config that names none.
func DefaultStorageDir() string {
	if dirs := filepath.SplitList(os.Getenv("STATE_DIRECTORY")); len(dirs) > 0 {
		return dirs[0]
	}
	if dir := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(dir) {
		return filepath.Join(dir, "coexistd")
	}
	if home, err := os.UserHomeDir(); err == nil {
		return filepath.Join(home, ".local", "state", "coexistd")
	}
	return "/var/lib/coexistd"
}
