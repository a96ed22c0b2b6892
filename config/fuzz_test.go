package config

import (
	"strings"
	"testing"
	"unicode"
)

// fuzzParser holds a parser to never panicking, to errors that name the file
// and are safe to print, and to whatever check asks of its results.
func fuzzParser[T any](f *testing.F, parse func(string, []byte) (T, error), check func(*testing.T, T), seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		// losses.file is opened, and the fuzzer must not choose what it names.
		if strings.Contains(text, "losses") {
			text = strings.ReplaceAll(text, "file", "#")
		}
		result, err := parse("fuzz.toml", []byte(text))
		if err == nil {
			check(t, result)
		} else if !strings.HasPrefix(err.Error(), "fuzz.toml") || strings.ContainsFunc(err.Error(), func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }) {
			t.Errorf("unfit error %q", err)
		}
	})
}

func checkZone(t *testing.T, z Zone) {
	if len(z.Channels) == 0 {
		t.Error("no channels")
	}
	for _, c := range z.Channels {
		if ok := c.Name != "" && c.Band.Low() > 0 && c.Band.Width > 0 && c.Limit > 0; !ok {
			t.Errorf("senseless channel %+v", c)
		}
	}
}

func FuzzParse(f *testing.F) {
	fuzzParser(f, Parse, func(t *testing.T, c *Config) {
		checkZone(t, c.Zone)
		if c.Transmit.Enabled && (c.Node.Role != Transmitter || c.Node.Link == "" || c.Radio == nil) {
			t.Errorf("transmit is enabled on %+v", c.Node)
		}
		if strings.ContainsFunc(strings.Join(c.Warnings(), ""), unicode.IsControl) {
			t.Errorf("unfit warnings %q", c.Warnings())
		}
	}, edited(f, "host.toml"), commentedKey.ReplaceAllString(reference, "$1"),
		edited(f, "host.toml", "", "[fleet]\nurl = 'localhost'\n[losses]\nfrom = ['a']\nto = ['a', 'b']\nmatrix = [['1 dB', '?']]"))
}

func FuzzParseScenario(f *testing.F) {
	fuzzParser(f, ParseScenario, func(t *testing.T, s *Scenario) {
		checkZone(t, s.Zone)
		for _, p := range s.Primaries {
			if p.Band.Width <= 0 {
				t.Errorf("primary %q has no band", p.Name)
			}
		}
	}, edited(f, "scenario.toml"))
}
