package config

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/coexistd/coexistd/units"
)

// surveyed returns the [losses] table for a survey file with the given text.
func surveyed(t *testing.T, survey string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "survey.toml")
	if err := os.WriteFile(path, []byte(survey), 0o600); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("[losses]\nfile = %q\n", path)
}

func TestSurveysReadBack(t *testing.T) {
	for _, losses := range []map[Path]units.Decibel{
		{},
		{{"a", "a"}: 25.25, {"a", `"b"\ #`}: 0, {"链路\u00a0📡", "?"}: 61.5},
	} {
		var file bytes.Buffer
		if err := WriteLosses(&file, losses); err != nil {
			t.Fatal(err)
		}
		same(t, host(t, "", "[fleet]\ncoordinator = true\n"+surveyed(t, file.String())).Zone.Losses.Known, losses)
	}
}

func TestABoundIsNeverALinksOwnLoss(t *testing.T) {
	var file bytes.Buffer
	losses := map[Path]units.Decibel{{"a", "a"}: 20, {"a", "pu"}: 95.5}
	if err := WriteLosses(&file, losses, Path{"a", "a"}, Path{"a", "pu"}); err != nil {
		t.Fatal(err)
	}
	same(t, strings.Contains(file.String(), `[">= 20 dB", ">= 95.5 dB"]`) && strings.Contains(file.String(), "version = 2"), true)
	c := host(t, "", "[node]\nlink = 'a'\n"+surveyed(t, file.String()))
	link, _ := c.LinkLoss()
	protected, _ := c.LossTo(c.Zone.Channels[0].Protected[0])
	same(t, []units.Decibel{link, protected}, []units.Decibel{25, 95.5})
}

func TestWriteLossesRefusesWhatCannotBeRead(t *testing.T) {
	for path, d := range map[Path]units.Decibel{{"a", "b"}: units.Decibel(math.NaN()), {"a", "c"}: -1, {"a", "\n"}: 1, {"", "a"}: 1} {
		var file bytes.Buffer
		if err := WriteLosses(&file, map[Path]units.Decibel{path: d}); err == nil || file.Len() > 0 {
			t.Errorf("%q at %v: got %v, and wrote %q", path, d, err, &file)
		}
	}
}

const surveyVersion1 = "version = 1\nfrom = ['a']\nto = ['a', 'pu', 'ear']\nmatrix = [['20 dB', '?', '50 dB']]"

func TestSurveyVersions(t *testing.T) {
	for want, survey := range map[string]string{
		"survey.toml:1: version: this release reads versions 1 and 2, not 3": "version = 3\npaths = []",
		"survey.toml:1: version: is missing":                                 "",
	} {
		_, err := Parse("f", []byte(edited(t, "host.toml", "", surveyed(t, survey))))
		if got := fmt.Sprint(err); !strings.HasPrefix(got, "f:34: losses.file: ") || !strings.Contains(got, want) || strings.Contains(got, "\n") {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestWhereALossComesFrom(t *testing.T) {
	const (
		node   = "[node]\nlink = 'a'\nposition = ['0 m', '0 m']\n"
		stated = `loss = "40 dB"`
		matrix = "from = ['a']\nto = ['ear']\nmatrix = [['45 dB']]"
	)
	for _, test := range []struct {
		name, receiver, losses string
		link, protected        units.Decibel
	}{
		{"its own key", stated, "", 25, 40},
		{"the least of its name", stated, "[[channel.protected]]\nname = 'pu'\nloss = '35 dB'", 25, 35},
		{"the model, less the margin", "position = ['6 m', '8 m']", "[losses]\nexponent = 3\nmargin = '5 dB'", 25, 65},
		{"a survey of its monitor", stated + "\nmonitor = 'ear'", surveyed(t, surveyVersion1), 20, 50},
		{"the matrix over the survey", "monitor = 'ear'", surveyed(t, surveyVersion1) + matrix, 20, 45},
	} {
		c := host(t, stated, test.receiver, "", node+test.losses)
		link, _ := c.LinkLoss()
		protected, _ := c.LossTo(c.Zone.Channels[0].Protected[0])
		if link != test.link || protected != test.protected {
			t.Errorf("%s: got %v and %v, want %v and %v", test.name, link, protected, test.link, test.protected)
		}
		// A stated loss that does not count must not pass in silence.
		warnings := strings.Join(c.Warnings(), "\n")
		same(t, strings.Contains(warnings, "transmit.link_loss"), link != 25)
		same(t, strings.Contains(warnings, "the loss of 40 dB"), protected != 40 && strings.Contains(test.receiver, stated))
	}
}
