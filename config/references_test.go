package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/coexistd/coexistd/units"
)

// withSheet returns the [losses] table for a CSV file, whose rows are parted by slashes here.
func withSheet(t *testing.T, sheet string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "losses.csv")
	if err := os.WriteFile(path, []byte(strings.ReplaceAll(sheet, " / ", "\r\n")), 0o600); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("[losses]\nfile = %q\n", path)
}

// roof is the link "roof", which protects "hall printer" and guesses 40 dB to it.
func roof(t *testing.T, rest string) (*Config, error) {
	t.Helper()
	return Parse("f", []byte(edited(t, "host.toml", `"pu"`, `"hall printer"`, "", "[node]\nname = 'roof'\n"+rest)))
}

func TestStrayNamesThatCouldHideALoss(t *testing.T) {
	for sheet, want := range map[string]string{
		",roof,Hall Printer / roof,25,30":                     `did you mean "hall printer"?`,
		",roof,hall  printer / roof,25,90":                    `did you mean "hall printer"?`,
		",roof,hall pritner / roof,25,30":                     `did you mean "hall printer"?`,
		",hall printer,HallPrinter / roof,40,30":              `did you mean "hall printer"?`,
		",Roof,hall printer / roof,25,30":                     `did you mean "roof"?`,
		",hall printer / ROOF,30":                             `did you mean "roof"?`,
		",roof,LaserJet / roof,25,90":                         `"LaserJet" matches no link, protected receiver or monitor, and "hall printer" has none`,
		",hall printer / mast,90":                             `this host's link, "roof", has none`,
		",hall printer / mast,90 / yard,30":                   `"yard" matches no link`,
		",roof / roof,25 / hall printer,30":                   "is a receiver",
		",roof,LaserJet / roof,25,30 / LaserJet,30,0":         `"LaserJet" matches no`,
		",roof,yard,LaserJet / roof,25,50,30 / yard,50,25,70": `"LaserJet" matches no`,
		",mast,yard,LaserJet / mast,25,50,30 / yard,50,25,70": `"LaserJet" matches no`,
		"from,to,loss / roof,roof,25 / roof,hall-printer,30":  `did you mean "hall printer"?`,
	} {
		losses := withSheet(t, sheet)
		if _, err := roof(t, losses); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", sheet, err, want)
		}
	}
	inline := "[losses]\nfrom = ['roof']\nto = ['Hall printer']\nmatrix = [['30 dB']]\n"
	if _, err := roof(t, inline); !strings.Contains(fmt.Sprint(err), `f:37: losses.to: the column "Hall printer"`) {
		t.Errorf("got %v", err)
	}
}

func TestHarmlessStrayNamesStillOpen(t *testing.T) {
	survey := "version = 1\nfrom = ['roof', 'roof2']\nto = ['roof', 'roof2', 'ear']\nmatrix = [['25 dB', '30 dB', '70 dB'], ['30 dB', '25 dB', '20 dB']]"
	for losses, want := range map[string]units.Decibel{
		withSheet(t, ",roof,hall printer,desk / roof,25,35,10"):                   35,
		withSheet(t, ",roof,roof2,hall printer / roof,25,30,35 / roof2,30,25,10"): 35,
		withSheet(t, ",mast,yard,hall printer / mast,25,50,60 / yard,50,25,70"):   40,
		surveyed(t, survey): 40,
	} {
		c, err := roof(t, losses)
		if err != nil {
			t.Fatal(err)
		}
		got, _ := c.LossTo(c.Zone.Channels[0].Protected[0])
		same(t, got, want)
		same(t, strings.Contains(strings.Join(c.Warnings(), "\n"), "is called"), true)
	}
}

func TestOneLinkOfASurveyRunsOnItsOwn(t *testing.T) {
	const survey = "version = 1\nfrom = ['%s', 'yard']\nto = ['hall printer']\nmatrix = [['40 dB'], ['70 dB']]"
	for row, warned := range map[string]bool{"roof": false, "mast": true} {
		c, err := roof(t, surveyed(t, fmt.Sprintf(survey, row)))
		if err != nil {
			t.Fatal(err)
		}
		same(t, len(c.Warnings()) > 0, warned)
	}
}

func TestStrayNamesWarnWhereTheyCannotBeJudged(t *testing.T) {
	const coordinator, member = "[fleet]\ncoordinator = true\n", "[fleet]\nurl = 'localhost'\n"
	for rest, want := range map[string]string{
		coordinator + withSheet(t, ",roof,yard,hall printer / roof,25,50,40 / yard,50,25,70"): "",
		coordinator + withSheet(t, ",hall printer / mast,30 / yard,70"):                       "",
		coordinator + withSheet(t, ",Hall Printer / yard,30"):                                 `did you mean "hall printer"?`,
		coordinator + withSheet(t, ",LaserJet / yard,30"):                                     `is called "LaserJet"`,
		coordinator + withSheet(t, ",hall printer / Roof,30"):                                 `is not that of "roof"`,
		coordinator + withSheet(t, ",hall printer / rooof,30"):                                `did you mean "roof"?`,
		coordinator + withSheet(t, ",yards / yard,30"):                                        `did you mean "yard"?`,
		member + withSheet(t, ",hall printer / roof,40"):                                      "has no effect",
		"[[channel.protected]]\nname = 'Hall Printer'\nloss = '40 dB'":                        "are two receivers",
	} {
		c, err := roof(t, rest)
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(c.Warnings(), "\n"); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%s: got %q, want %q", rest, got, want)
		}
	}
	off := host(t, "enabled = true", "enabled = false", "", withSheet(t, ",PU / roof,30"))
	same(t, strings.Contains(strings.Join(off.Warnings(), ""), `did you mean "pu"?`), true)
}

func TestStrayNamesInAScenariosFile(t *testing.T) {
	const scenario = `channel = [{ name = "c", center = "2437 MHz", bandwidth = "2 MHz", limit = "-75 dBm", protected = [{ name = "printer", position = ["9 m", "0 m"] }] }]
link = [{ name = "roof", tx = ["0 m", "0 m"], rx = ["1 m", "0 m"] }]
`
	for sheet, want := range map[string]string{
		",roof,Printer / roof,40,60":                              `did you mean "printer"?`,
		",roof,LaserJet / roof,40,60":                             `"LaserJet"`,
		",roof,printer / mast,40,60":                              `unknown link "mast"`,
		",roof,yard,printer,ear / roof,40,1,60,1 / yard,1,40,1,1": "<nil>",
	} {
		if _, err := ParseScenario("f", []byte(scenario+withSheet(t, sheet))); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", sheet, err, want)
		}
	}
}

func TestLossesFromASpreadsheet(t *testing.T) {
	want := map[Path]units.Decibel{{"roof", "roof"}: 27.5, {"roof", "hall printer"}: 44.25}
	for _, sheet := range []string{
		",roof,hall printer / roof,27.5,44.25",
		"\ufeffLosses;; / TX;roof (dB);hall printer [dB];Notes / roof;27,5;>44,25;door open",
		"\troof\thall printer\tear / roof\t27.5 dB\t44.25dB\tn/a",
		",roof,hall printer / ,dB,dB / roof,27.5,44.25",
		"hall printer,roof,From / 44.25,27.5,roof",
		"To,From,Path loss (dB) / roof,roof,27.5 / hall printer,roof,44.25",
	} {
		c, err := roof(t, withSheet(t, sheet))
		if err != nil {
			t.Fatal(err)
		}
		same(t, c.Zone.Losses.Known, want)
	}
	for sheet, want := range map[string]string{
		",hall printer / roof,-44":          `line 2: the loss from "roof" to "hall printer": -44 dB would be a gain`,
		"hall printer,roof / 44,27 / 70,61": "the rows have no names",
		`RX\TX,roof / hall printer,44`:      "transpose",
		",hall printer / roof,<44":          "protects nobody",
		",hall printer / roof,44 dBm":       "wrong unit",
		",hall printer / roof,44 / roof,9":  "given twice",
		",hall printer / ,44 / roof,1":      "must not be empty",
	} {
		if _, err := roof(t, withSheet(t, sheet)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", sheet, err, want)
		}
	}
}

func TestAFileOfAnotherKindIsNamed(t *testing.T) {
	_, asHost := Parse("f", []byte(edited(t, "scenario.toml")))
	_, asScenario := ParseScenario("f", []byte(edited(t, "host.toml")))
	_, survey := Parse("f", []byte(surveyVersion1))
	_, table := roof(t, surveyed(t, "version = 1\nrx = []"))
	for want, err := range map[string]error{
		`f:1: this is a scenario, not a host's config: "coexistd simulate"`: asHost,
		"f:1: this is a host's config, not a scenario":                      asScenario,
		"f:1: this is a survey's losses":                                    survey,
		"this is a calibration table, not a survey's":                       table,
	} {
		if got := fmt.Sprint(err); !strings.Contains(got, want) || strings.Contains(got, "\n") {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
