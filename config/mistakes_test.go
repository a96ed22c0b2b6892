package config

import (
	"fmt"
	"strings"
	"testing"

	"github.com/coexistd/coexistd/internal/bounds"
)

// A slip is an edit to a good file, and the only mistake that it must cause.
type slip struct {
	old, fresh string
	// want follows the file's name: the line, the key and how the message starts.
	want string
}

func checkSlips[T any](t *testing.T, file string, parse func(string, []byte) (T, error), slips []slip) {
	t.Helper()
	for _, s := range slips {
		_, err := parse("f", []byte(edited(t, file, s.old, s.fresh)))
		if got := fmt.Sprint(err); !strings.HasPrefix(got, "f:"+s.want) || strings.Contains(got, "\n") {
			t.Errorf("%.60q for %q:\n got %s\nwant f:%s", s.fresh, s.old, got, s.want)
		}
	}
}

func TestSlipsOfSyntax(t *testing.T) {
	checkSlips(t, "host.toml", Parse, []slip{
		{`"2437 MHz"`, `2437 MHz`, `17: channel.center: "2437 MHz" is not a TOML value: text and quantities go in quotes`},
		{`"2437 MHz"`, `“2437 MHz”`, `17: channel.center: has typographic quotes`},
		{`"2437 MHz"`, `"2437 MHz`, `17: channel.center: `},
		{`"2437 MHz"`, ``, `17: channel.center: the value is missing`},
		{`true`, `True`, `10: transmit.enabled: write true in lower case`},
		{"device ", "device\u00a0", `2: radio.device: the line has a no-break space`},
		{`[http]`, `[http`, `31: `},
		{"", `listen = ""`, `33: http.listen: is already set on line 32`},
		{"", `[radio]`, `33: `},
		{"", `[channel]`, `33: channel: is already set on line 15`},
		{"", `listen.port = 1`, `33: http.listen: is not a table`},
		{`[http]`, `[[http]]`, `31: http: must be one table: write [http]`},
		{`[[channel.protected]]`, `[channel.protected]`, `21: channel.protected: must be a list of tables: write [[channel.protected]]`},
		{`[calibration]`, `[[channel.protected]]`, `15: channel: line 5 already uses it as a single table`},
		{"", "[node]\nweight = 010", `34: node.weight: `},
	})
}

func TestSlipsOfSpelling(t *testing.T) {
	checkSlips(t, "host.toml", Parse, []slip{
		{`center`, `centre`, `17: channel.centre: unknown key; did you mean "center"?`},
		{`max_power`, `Max-Power`, `12: transmit.Max-Power: unknown key; did you mean "max_power"?`},
		{`sample_rate`, `rate`, `3: radio.rate: unknown key; did you mean "sample_rate"?`},
		{`link_loss`, `linkloss`, `13: transmit.linkloss: unknown key; did you mean "link_loss"?`},
		{`[radio]`, `[raido]`, `1: raido: unknown table; did you mean "radio"?`},
		{`channel.protected`, `channel.protect`, `21: channel.protect: unknown table; did you mean "protected"?`},
		{`channel.protected`, `protected`, `21: protected: unknown table here; did you mean channel.protected?`},
		{"", `max_power = "0 dBm"`, `33: http.max_power: unknown key here; did you mean transmit.max_power?`},
		{"", `colour = 1`, `33: http.colour: unknown key; the known ones are listen, web_config`},
		{"", `"\u001b[2J" = 1`, `33: http."\x1b[2J": unknown key`},
		{`"test"`, `"tset"`, `11: transmit.source: unknown source "tset"; did you mean "test"?`},
		{`"test"`, `"zmq-push:tcp://127.0.0.1:1"`, `11: transmit.source: unknown source "zmq-push:"; did you mean "zmq-pull:"?`},
		{"", "[sensing]\nwindow = 'han'", `34: sensing.window: unknown window "han"; did you mean "hann"?`},
		{"", "[solver]\nobjective = 'fair'", `34: solver.objective: unknown objective "fair"; use "max-links" or "max-rate"`},
		{"", "[node]\nhome = 'Backup'", `34: node.home: unknown channel "Backup"; did you mean "backup"?`},
		{`driver=hackrf`, `HackRF`, `2: radio.device: "HackRF" is not SoapySDR arguments, "sim" or a path; did you mean "driver=hackrf"?`},
	})
}

func TestSlipsOfValue(t *testing.T) {
	checkSlips(t, "host.toml", Parse, []slip{
		{`"2437 MHz"`, `"2,437 MHz"`, `17: channel.center: "2,437 MHz" is ambiguous`},
		{`"2437 MHz"`, `2437`, `17: channel.center: 2437 has no unit, so it means 2.437 kHz, which is implausible: write the unit, as in "2437 MHz"`},
		{`"2437 MHz"`, `"2.437"`, `17: channel.center: 2.437 has no unit`},
		{`"2437 MHz"`, `"2437 GHz"`, `17: channel.center: 2437000 MHz is out of range`},
		{`"2437 MHz"`, `nan`, `17: channel.center: must be a finite number`},
		{`"2437 MHz"`, `"2 MHz"`, `18: channel.bandwidth: 8 MHz at 2 MHz reaches below 0 Hz`},
		{`"8 MHz"`, `"0 MHz"`, `18: channel.bandwidth: 0 Hz is out of range`},
		{`"10 MHz"`, `0`, `3: radio.sample_rate: must be above zero`},
		{`"-5 dBm"`, `-5`, `12: transmit.max_power: "-5" has no unit: write a power in dBm or mW`},
		{`"-5 dBm"`, `"-5 dB"`, `12: transmit.max_power: "-5 dB" has the wrong unit`},
		{`"-5 dBm"`, `["-5 dBm"]`, `12: transmit.max_power: must be a number and its unit in quotes, not a list`},
		{`"-55 dBm"`, `2.9e7`, `19: channel.limit: "2.9e+07" has no unit`},
		{`"-55 dBm"`, `"-3 K"`, `19: channel.limit: -3 K is out of range`},
		{`"40 dB"`, `40`, `23: channel.protected.loss: "40" has no unit`},
		{`"40 dB"`, `"-40 dB"`, `23: channel.protected.loss: -40 dB would be a gain`},
		{`true`, `"true"`, `10: transmit.enabled: must be true or false`},
		{`"home"`, `6`, `16: channel.name: must be text in quotes, not 6`},
		{`"home"`, `""`, `16: channel.name: a name must not be empty`},
		{`"home"`, `"home "`, `16: channel.name: "home " starts or ends with a space`},
		{`"home"`, `"a\nb"`, `16: channel.name: "a\nb" holds the unprintable character U+000A`},
		{`"127.0.0.1:9752"`, `"9752"`, `32: http.listen: "9752" is not a host and a port`},
		{`"127.0.0.1:9752"`, `"http://localhost"`, `32: http.listen: "http://localhost" is not a host and a port`},
		{`9752`, `97520`, `32: http.listen: "127.0.0.1:97520": the port must be`},
		{`"test"`, `"zmq-pull:5555"`, `11: transmit.source: "5555" is not a ZeroMQ address`},
		{`"test"`, `"zmq-pull:tcp://*:5555"`, `11: transmit.source: "zmq-pull:tcp://*:5555" names no host`},
		{`"test"`, `"fifo:"`, `11: transmit.source: the path is empty`},
		{"", "[sensing]\ndwell = 1", `34: sensing.dwell: "1" has no unit`},
		{"", "[sensing]\nperiod = '0 furlongs'", `34: sensing.period: "0 furlongs" has the wrong unit`},
		{"", "[sensing]\nfft_size = 2.5", `34: sensing.fft_size: must be a whole number`},
		{"", "[storage]\njournal = 64", `34: storage.journal: "64" needs a unit`},
		{"", "[storage]\njournal = '1,5 GB'", `34: storage.journal: "1,5 GB" is not a size`},
		{"", "[node]\nposition = [\n'1 m',\n2]", `36: node.position: entry 2: "2" has no unit`},
		{"", "[radio.rx_elements]\nAMP = '0 dB'\nLNA = 16", `35: radio.rx_elements: LNA: "16" has no unit`},
	})
}

func TestSlipsOfSense(t *testing.T) {
	checkSlips(t, "host.toml", Parse, []slip{
		{`max_power`, `#`, `9: transmit.max_power: is missing`},
		{`link_loss`, `#`, `9: transmit.link_loss: is missing`},
		{`loss = "40`, `#`, `21: channel.protected.loss: is missing`},
		{`limit`, `#`, `15: channel.limit: is missing`},
		{`device`, `#`, `1: radio.device: is missing`},
		{`"backup"`, `"home"`, `26: channel.name: "home" is already the name of the channel on line 15`},
		{`source`, "min_power = '0 dBm'\n#", `11: transmit.min_power: 0 dBm is above max_power, -5 dBm`},
		{`sample_rate`, "center = '2437 MHz'\n#", `3: radio.center: only describes a recording`},
		{`sample_rate`, "rx_gain = '1 dB'\nrx_elements.LNA = '8 dB'\n#", `3: radio.rx_gain: give the gain either overall or by rx_elements`},
		{"", "[node]\nrole = 'monitor'", `34: node.role: a monitor does not transmit`},
		{"", "[node]\nlink = 'pu'", `22: channel.protected.name: "pu" is already the name of this node's link`},
		{"", "[receive]\nsink = 'fifo:rx'", `34: receive.sink: only a receiver has a sink`},
		{"[transmit]\nenabled = true", "[node]\nrole = 'receiver'\n[transmit]", `9: node.link: is missing`},
		{"", "[sensing]\nperiod = '1 ms'", `34: sensing.period: 1ms leaves no time to transmit`},
		{"", "[solver]\nhorizon = '2 ms'", `34: solver.horizon: a handover of 3.5ms must be shorter`},
		{"", "[fleet]", `33: fleet.url: is missing`},
		{"", "[fleet]\nurl = 'nats://192.0.2.1'", `33: fleet.credentials: is needed to join "192.0.2.1"`},
		{"", "[fleet]\nurl = 'localhost,localhost.example'", `33: fleet.credentials: is needed to join "localhost.example"`},
		{"", "[fleet]\nurl = 'nats://me:secret@localhost'", `34: fleet.url: must not hold a user or password`},
		{"", "[fleet]\nurl = 'localhost'\nlisten = ':4222'", `35: fleet.listen: is for the embedded server`},
		{"", "[fleet]\ncoordinator = true\nlisten = ':4222'", `33: fleet.users: is needed to listen on :4222`},
		{"", "[fleet]\ncoordinator = true\ntls_cert = 'c.pem'", `33: fleet.tls_key: is missing: it goes with tls_cert`},
		{"", "[losses]\nfrom = ['a', 'a']\nto = []\nmatrix = []", `34: losses.from: "a" is listed twice`},
		{"", "[losses]\nfrom = ['a']\nto = ['a']\nmatrix = []", `36: losses.matrix: has 0 rows, but from has 1 names`},
		{"", "[losses]\nfrom = ['a', 'b']\nto = ['a']\nmatrix = [\n['1 dB'],\n['?', '?']]", `38: losses.matrix: the row for "b" has 2 entries`},
		{"", "[losses]\nfile = '/nowhere/survey.toml'", `34: losses.file: open /nowhere/survey.toml: no such file`},
	})
}

func TestSlipsInScenarios(t *testing.T) {
	checkSlips(t, "scenario.toml", ParseScenario, []slip{
		{`seed = 7`, `sead = 7`, `1: sead: unknown key; did you mean "seed"?`},
		{`seed = 7`, `sample_rate = "3 MHz"`, `1: sample_rate: 3 MHz is too low to fill the widest channel`},
		{`exponent = 2.5`, `duration = "3 s"`, `4: air.duration: unknown key here; it belongs at the top level`},
		{`to = "pu"`, `to = "pv"`, `9: air.loss.to: unknown link, protected receiver or monitor "pv"; did you mean "pu"?`},
		{"", "[[air.loss]]\nfrom = 'a'\nto = 'pu'\nloss = '1 dB'", `65: air.loss.to: the path from "a" to "pu" already has a loss, on line 7`},
		{`position = ["10 m", "0 m"]`, ``, `18: channel.protected.position: is missing`},
		{`monitor = "ear"`, `monitor = "ears"`, `21: channel.protected.monitor: unknown monitor "ears"; did you mean "ear"?`},
		{`monitor = "ear"`, `loss = "3 dB"`, `21: channel.protected.loss: a scenario has many transmitters`},
		{`[[link]]`, "[[channel.protected]]\nname = 'pu'\nposition = ['0 m', '0 m']\n[[link]]", `31: channel.protected.position: "pu" stands elsewhere on line 18`},
		{`name = "b"`, `name = "a"`, `35: link.name: "a" is already the name of the link on line 29`},
		{`name = "sensor"`, `name = "b-rx"`, `55: primary.name: "b-rx" is already the name of the receiver of the link on line 34`},
		{`weight = 2`, `source = "external"`, `40: link.source: unknown source "external"`},
		{`channel = "home"`, `channel = "hom"`, `50: primary.channel: unknown channel "hom"; did you mean "home"?`},
		{`channel = "home"`, ``, `47: primary.channel: is missing`},
		{`[["2 s", "6 s"]]`, `["2 s", "6 s"]`, `52: primary.on: entry 1: must be a start and an end`},
		{`"6 s"]]`, `"1 s"]]`, `52: primary.on: entry 1: ends at 1s, which is not after its start at 2s`},
		{`"6 s"]]`, `"6 s"], ["5 s", "7 s"]]`, `52: primary.on: entry 2 starts at 5s`},
		{`mean_off`, `#`, `54: primary.mean_off: is missing: it goes with mean_on`},
		{"", "[losses]\nfrom = ['a']\nto = ['c']\nmatrix = [['1 dB']]", `65: losses.to: entry 1: unknown link, protected receiver or monitor "c"`},
	})
}

func TestAllMistakesAtOnce(t *testing.T) {
	_, err := Parse("f", []byte(edited(t, "host.toml", `"2462 MHz"`, "true", "sample_rate", "samplerate", "max_power", "#")))
	same(t, strings.Split(fmt.Sprint(err), "\n"), []string{
		"f has 3 mistakes:",
		`f:3: radio.samplerate: unknown key; did you mean "sample_rate"?`,
		`f:9: transmit.max_power: is missing: a transmitter needs a ceiling, as in "-5 dBm"`,
		"f:27: channel.center: must be a number and its unit in quotes, not true",
	})
}

func TestLimits(t *testing.T) {
	numbered := func(format string, n int) string {
		var b strings.Builder
		for i := range n {
			fmt.Fprintf(&b, format, i)
		}
		return b.String()
	}
	for want, text := range map[string]string{
		"larger than the limit of 1 MiB":     strings.Repeat("#", maxFileBytes+1),
		"there are 65, and the limit is 64":  strings.Repeat("[[channel]]\n", bounds.Channels+1),
		"too many keys":                      numbered("k%d = 1\n", 2*maxKeys),
		"nested 8 deep":                      strings.Repeat("a.", 1000) + "a = 1",
		"is nested more than 8 deep":         "a = " + strings.Repeat("[", 50) + strings.Repeat("]", 50),
		"f:1: a: ":                           "a = " + strings.Repeat("[", 100_000),
		"longer than the limit of 60":        "node.name = '" + strings.Repeat("é", maxNameRunes+1) + "'",
		"the limit is 4096":                  "storage.dir = '" + strings.Repeat("x", maxTextBytes+1) + "'",
		"1201 entries, and the limit is 120": "losses.from = [" + numbered("'%d',", maxSites+1) + "]",
		"and 82 more":                        numbered("k%d = 1\n", 100),
		"more than 50000 keys":               strings.Repeat("[[a]]\nb = 1\n", 26_000),
	} {
		if _, err := Parse("f", []byte(text)); !strings.Contains(fmt.Sprint(err), want) || len(err.Error()) > 4000 {
			t.Errorf("got %.300v, want %q, briefly", err, want)
		}
	}
}
