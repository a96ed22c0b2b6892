package nearmiss

import "testing"

func TestSlips(t *testing.T) {
	choices := []string{"pu", "hall printer", "caf\u00e9"}
	for word, want := range map[string]struct {
		match string
		twin  bool
	}{
		"P U":               {"pu", true},
		"Hall_Printer":      {"hall printer", true},
		"hall\u00a0printer": {"hall printer", true},
		"cafe\u0301":        {"caf\u00e9", true},
		"hall pritner":      {"hall printer", false},
		"printer":           {"hall printer", false},
		"b":                 {},
		"roof":              {},
	} {
		match, _ := Find(word, choices)
		if _, twin := Twin(word, choices); match != want.match || twin != want.twin {
			t.Errorf("%q: got %q and twin %t, want %+v", word, match, twin, want)
		}
	}
}
