package config

import (
	"maps"
	"slices"
)

// A fileKind is one of the TOML files that users handle, and can mix up.
type fileKind struct {
	name, use string
	// marks are top-level keys that no other kind has.
	marks []string
}

var (
	hostFile = &fileKind{"a host's config", `"coexistd run" and "coexistd check" take it`,
		[]string{"radio", "node", "transmit", "fleet"}}
	scenarioFile = &fileKind{"a scenario", `"coexistd simulate" takes it`,
		[]string{"link", "monitor", "primary", "neighbour", "air"}}
	roomFile = &fileKind{"a room", `"coexistd rehearse --room" takes it`,
		[]string{"place"}}
	surveyFile = &fileKind{"a survey's losses", "name it as file under [losses]",
		[]string{"matrix"}}
	calibrationFile = &fileKind{"a calibration table", "name it as file under [calibration]",
		[]string{"rx", "tx", "noise"}}
)

// isKind reports whether a file can be of the wanted kind. If it is plainly
// another, that is recorded as its one mistake.
func (t *table) isKind(wanted *fileKind) bool {
	if slices.ContainsFunc(wanted.marks, t.has) {
		return true
	}
	for _, kind := range []*fileKind{hostFile, roomFile, scenarioFile, surveyFile, calibrationFile} {
		if slices.ContainsFunc(kind.marks, t.has) {
			t.doc.mistakes = append(t.doc.mistakes, mistake{line: 1, text: "this is " + kind.name + ", not " + wanted.name + ": " + kind.use})
			t.passOver()
			return false
		}
	}
	return true
}

// passOver keeps the keys of another kind or version of file from being listed as mistakes.
func (t *table) passOver() { t.asked = slices.Collect(maps.Keys(t.fields)) }
