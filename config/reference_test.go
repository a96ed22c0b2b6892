package config

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// commentedKey matches a key or table that is commented out; prose has a space after its #.
var commentedKey = regexp.MustCompile(`(?m)^#([a-z\[].*)$`)

// keysOf returns each key that a decoder asks for in text, and whether text has it.
func keysOf[T any](t *testing.T, text string, decoder func(*table) T) map[string]bool {
	t.Helper()
	tree, bad := parseTree([]byte(text))
	if bad != nil {
		t.Fatal(bad)
	}
	doc := &document{dir: t.TempDir(), homes: map[string]string{}}
	decoder(doc.open("", tree))
	keys := map[string]bool{}
	for _, table := range doc.tables {
		for _, key := range table.asked {
			path := joinKey(table.path, key)
			keys[path] = keys[path] || table.has(key)
		}
		if unknownKeys := table.unknownKeys(); len(unknownKeys) > 0 {
			t.Errorf("[%s] has unknown keys %q", table.path, unknownKeys)
		}
	}
	return keys
}

func TestShippedConfigsTransmitNothing(t *testing.T) {
	for _, text := range [][]byte{Reference(), Starter()} {
		c, err := Parse("shipped.toml", text)
		if err != nil {
			t.Fatal(err)
		}
		if c.Transmit.inUse() || !c.Radio.Simulated() || len(c.Warnings()) > 0 {
			t.Errorf("got %+v on %q, with warnings %q", c.Transmit, c.Radio.Device, c.Warnings())
		}
		if _, err := Parse("shipped.toml", []byte(strings.Replace(string(text), "enabled = false", "enabled = true", 1))); err != nil {
			t.Errorf("enabling transmit is not enough: %v", err)
		}
	}
}

func TestReferenceHasEveryKey(t *testing.T) {
	for key, shown := range keysOf(t, commentedKey.ReplaceAllString(reference, "$1"), decodeHost) {
		if !shown {
			t.Errorf("the reference lacks %s", key)
		}
	}
}

func TestReferenceShowsTrueDefaults(t *testing.T) {
	inFleet := strings.NewReplacer("#[fleet]", "[fleet]", "#coordinator", "coordinator").Replace(reference)
	spelt := commentedKey.ReplaceAllStringFunc(inFleet, func(line string) string {
		if strings.HasSuffix(line, "# e.g.") {
			return line
		}
		return line[1:]
	})
	var configs []*Config
	for _, text := range []string{inFleet, spelt} {
		c, err := Parse("reference.toml", []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		configs = append(configs, c)
	}
	same(t, configs[1], configs[0])
}

func TestManualHasEveryKeyAndWorkingExamples(t *testing.T) {
	manual, err := os.ReadFile("../docs/config.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, keys := range []map[string]bool{
		keysOf(t, commentedKey.ReplaceAllString(reference, "$1"), decodeHost),
		keysOf(t, edited(t, "scenario.toml"), decodeScenario),
	} {
		for path := range keys {
			forms := []string{"`" + path[strings.LastIndex(path, ".")+1:] + "`", "[" + path + "]"}
			if !slices.ContainsFunc(forms, func(form string) bool { return strings.Contains(string(manual), form) }) {
				t.Errorf("the manual lacks %s", path)
			}
		}
	}
	examples := regexp.MustCompile("(?s)```toml\n(.*?)```").FindAllSubmatch(manual, -1)
	for _, example := range examples {
		var err error
		switch text := string(example[1]); {
		case strings.Contains(text, "[[link]]"):
			_, err = ParseScenario("example", example[1])
		case strings.Contains(text, "[radio]"):
			_, err = Parse("example", example[1])
		default:
			_, err = Parse("example", []byte(edited(t, "host.toml", "", text)))
		}
		if err != nil {
			t.Error(err)
		}
	}
	if len(examples) == 0 {
		t.Error("the manual has no examples")
	}
}
