package config

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

// edited returns a file in testdata with the first of each old text replaced.
// An empty old text appends.
func edited(t testing.TB, file string, oldNew ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", file))
	if err != nil {
		t.Fatal(err)
	}
	text := string(data)
	for i := 0; i < len(oldNew); i += 2 {
		switch old, fresh := oldNew[i], oldNew[i+1]; {
		case old == "":
			text += fresh + "\n"
		case strings.Contains(text, old):
			text = strings.Replace(text, old, fresh, 1)
		default:
			t.Fatalf("%s does not hold %q", file, old)
		}
	}
	return text
}

func host(t *testing.T, oldNew ...string) *Config {
	t.Helper()
	c, err := Parse("/etc/coexistd/host.toml", []byte(edited(t, "host.toml", oldNew...)))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func same[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestHostDefaults(t *testing.T) {
	t.Setenv("STATE_DIRECTORY", "/var/lib/coexistd/a:/var/lib/other")
	machine, _ := os.Hostname()
	limit := units.DBm(-55).Watts().Temperature(8 * units.MHz)
	same(t, host(t), &Config{
		Node:        Node{Name: nodeName(machine), Role: Transmitter, Link: nodeName(machine), Home: "home", Weight: 1},
		Radio:       &Radio{Device: "driver=hackrf", SampleRate: 10 * units.MHz, Sim: SimulatedAir{Radio: "usrp"}},
		Calibration: Calibration{RXFullScale: new(units.DBm(-50)), TXFullScale: new(units.DBm(-30)), Margin: 6},
		Transmit: Transmit{
			Enabled: true, Source: Endpoint{Kind: TestSource}, Level: -12, MaxPower: -5,
			LinkLoss: new(units.Decibel(25)), ExternalDelay: 50 * time.Millisecond,
		},
		Sensing: Sensing{FalseAlarm: 1e-7, NoiseUncertainty: 1, Dwell: time.Millisecond, Release: 500 * time.Millisecond},
		Zone: Zone{
			Channels: []Channel{
				{Name: "home", Band: units.Band{Center: 2437e6, Width: 8e6}, Limit: limit, Protected: []Protected{{Name: "pu", Noise: 290, Precaution: 6, Loss: new(units.Decibel(40))}}},
				{Name: "backup", Band: units.Band{Center: 2462e6, Width: 8e6}, Limit: limit},
			},
			Solver: Solver{
				Policy: "default", ServeAll: true, TimeLimit: 5 * time.Millisecond, Improve: 1500 * time.Millisecond, PolicyLimit: 500 * time.Millisecond, MinSINR: 10, Handover: 3500 * time.Microsecond,
				Horizon: 100 * time.Millisecond, MoveMargin: 0.05, ACLR: 20, HoldOff: 3 * time.Second,
			},
			GrantLifetime: time.Second, MaxClockError: 2 * time.Millisecond,
		},
		HTTP:    HTTP{Listen: "127.0.0.1:9752"},
		Storage: Storage{Dir: "/var/lib/coexistd/a", JournalBytes: 64e6},
	})
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	clean := edited(t, "host.toml")
	wide := func(order binary.AppendByteOrder) string {
		var data []byte
		for _, unit := range utf16.Encode([]rune("\ufeff" + clean)) {
			data = order.AppendUint16(data, unit)
		}
		return string(data)
	}
	for variant, text := range map[string]string{
		"byte-order mark": "\ufeff" + clean,
		"CRLF":            strings.ReplaceAll(clean, "\n", "\r\n"),
		"UTF-16LE":        wide(binary.LittleEndian),
		"UTF-16BE":        wide(binary.BigEndian),
		"no last newline": strings.TrimSpace(clean),
		"Unicode minus":   strings.ReplaceAll(clean, `"-`, `"−`),
		"units":           edited(t, "host.toml", "2437 MHz", "2.437GHz", "2462 MHz", "2462 mhz", "10 MHz", "10 MS/s", "-5 dBm", "-35\u00a0dBW"),
		"bare hertz":      edited(t, "host.toml", `"2437 MHz"`, "2437e6", `"2462 MHz"`, "2_462_000_000"),
		"inline table":    edited(t, "host.toml", "[[channel.protected]]\nname = \"pu\"\nloss = \"40 dB\"", `protected = [{name = "pu", loss = "40 dB"}]`),
		"dotted key":      "http.listen = '127.0.0.1:9752'\n" + clean[:strings.Index(clean, "[http]")],
	} {
		t.Run(variant, func(t *testing.T) {
			got, err := Parse("host.toml", []byte(text))
			if err != nil {
				t.Fatal(err)
			}
			same(t, got, host(t))
		})
	}
}

func TestRoleFollowsFromTheRest(t *testing.T) {
	const named, off = "[node]\nname = 'n'\n", "enabled = false"
	for _, test := range []struct {
		edits []string
		role  Role
		link  string
	}{
		{[]string{"", named}, Transmitter, "n"},
		{[]string{"", named + "link = 'l'", "enabled = true", off}, Monitor, ""},
		{[]string{"", named, "enabled = true", off, `"test"`, `"external"`}, Transmitter, "n"},
		{[]string{"", named + "role = 'Transmitter'", "enabled = true", off}, Transmitter, "n"},
		{[]string{"", named + "link = 'l'\n[receive]\nsink = 'fifo:rx'", "enabled = true", off}, Receiver, "l"},
	} {
		if n := host(t, test.edits...).Node; n.Role != test.role || n.Link != test.link {
			t.Errorf("%q: got a %s of %q, want a %s of %q", test.edits, n.Role, n.Link, test.role, test.link)
		}
	}
}

func TestPathsStartFromTheFile(t *testing.T) {
	t.Setenv("HOME", "/home/u")
	for written, want := range map[string]string{
		"a.sigmf-meta":     "file:/etc/coexistd/a.sigmf-meta",
		"file:capture":     "file:/etc/coexistd/capture",
		"../f=2437.cs8":    "file:/etc/f=2437.cs8",
		"~/a.cs8":          "file:/home/u/a.cs8",
		"file:///data/a.b": "file:/data/a.b",
	} {
		r := host(t, "driver=hackrf", written, `sample_rate = "10 MHz"`, "format = 'CS8'\ncenter = '2437 MHz'").Radio
		same(t, r, &Radio{Device: want, Format: "CS8", Center: 2437e6, Sim: SimulatedAir{Radio: "usrp"}})
	}
	const remote = "driver=remote,remote=tcp://127.0.0.1:55132,remote:driver=hackrf"
	c := host(t, "driver=hackrf", remote, `"test"`, `"file:tx.cf32"`, "", "[storage]\ndir = 'state'\njournal = 0\nevidence = '1.5 GiB'")
	same(t, c.Radio.Device, remote)
	same(t, c.Transmit.Source, Endpoint{Kind: File, Address: "/etc/coexistd/tx.cf32"})
	same(t, c.Storage, Storage{Dir: "/etc/coexistd/state", EvidenceBytes: 3 << 29})
}

func TestDriverSettingsPassThrough(t *testing.T) {
	r := host(t, "[calibration]", "rx_elements = {LNA = '16 dB'}\nstream_args = {buffers = 4, 'remote:prot' = 'tcp'}\n[calibration]").Radio
	same(t, r.RXElements, map[string]units.Decibel{"LNA": 16})
	same(t, r.StreamArgs, map[string]string{"buffers": "4", "remote:prot": "tcp"})
}

// This package imports neither, so that it stays small; their names must agree all the same.
func TestKeywordsAreThoseOfSensingAndSolver(t *testing.T) {
	for w := range sensing.FlatTop + 1 {
		same(t, host(t, "", "[sensing]\nwindow = '"+w.String()+"'").Sensing.Window, w.String())
	}
	for written, want := range map[string]sensing.Window{"Blackman_Harris": sensing.BlackmanHarris, "flattop": sensing.FlatTop, "hanning": sensing.Hann} {
		same(t, host(t, "", "[sensing]\nwindow = '"+written+"'").Sensing.Window, want.String())
	}
	for _, p := range []solver.Policy{solver.Default, solver.Paper, solver.Random, solver.Conservative, solver.Aggressive} {
		same(t, host(t, "", "[solver]\npolicy = '"+string(p)+"'").Zone.Solver.Policy, string(p))
	}
}

func TestFleet(t *testing.T) {
	c := host(t, "[radio]\ndevice = \"driver=hackrf\"\nsample_rate = \"10 MHz\"", "", "enabled = true", "",
		"", "[fleet]\ncoordinator = true\ngrant_lifetime = '500 ms'")
	same(t, c.Radio, nil)
	same(t, c.Fleet, &Fleet{Zone: "default", Coordinator: true, Listen: "127.0.0.1:4222", Lease: 2 * time.Second})
	same(t, c.Zone.GrantLifetime, 500*time.Millisecond)

	// The coordinator may know the losses that this host leaves out.
	c = host(t, `link_loss = "25 dB"`, "", `loss = "40 dB"`, "", "", "[fleet]\nurl = 'localhost:4222, tls://[::1]:4223'")
	same(t, c.Fleet, &Fleet{Zone: "default", URL: "nats://localhost:4222,tls://[::1]:4223", Lease: 2 * time.Second})
}

func TestNodeNameIsSafe(t *testing.T) {
	for machine, want := range map[string]string{
		"bench-1.lab.example": "bench-1", "": "node", "a\x1bb": "a\ufffdb", strings.Repeat("x", 99): strings.Repeat("x", maxNameRunes),
	} {
		same(t, nodeName(machine), want)
	}
}

func TestWarnings(t *testing.T) {
	same(t, host(t).Warnings(), nil)
	for want, edits := range map[string][]string{
		`"backup" overlaps "home" by 3 MHz`:  {"2462 MHz", "2442 MHz"},
		`"backup" reaches outside 2400 MHz`:  {"2462 MHz", "2482 MHz"},
		`"home" is wider than radio.sample_`: {"8 MHz", "20 MHz"},
		"the receiver is uncalibrated":       {"rx_full", "#"},
		"the transmitter is uncalibrated":    {"tx_full", "#"},
		"leaves no room under the limit":     {"-55 dBm", "100 K"},
		"without a password":                 {"127.0.0.1:", ":"},
		"1000 is not a power of two":         {"", "[sensing]\nfft_size = 1000"},
		`ignores the key "Driver"`:           {"driver=hackrf", "Driver=hackrf"},
		`no driver "hakrf"; did you mean`:    {"driver=hackrf", "driver=hakrf"},
		`no driver "HackRF"; did you mean`:   {"driver=hackrf", "driver=HackRF"},
		"a recording cannot transmit":        {"driver=hackrf", "a.cs8"},
		"is never heard without a [fleet]":   {`name = "pu"`, "name = 'pu'\nmonitor = 'ear'"},
		"sim.primary: has no effect":         {"", "[[sim.primary]]\nname = 'p'\nchannel = 'home'\npower = '-60 dBm'"},
		"has no transmitter to follow":       {"true", "false", "", "[node]\nrole = 'receiver'\nlink = 'l'"},
	} {
		if got := host(t, edits...).Warnings(); len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("%q: got %q, want one with %q", edits, got, want)
		}
	}
}
