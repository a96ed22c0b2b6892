package config

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/coexistd/coexistd/internal/bounds"
	"github.com/coexistd/coexistd/internal/textfile"
	"github.com/coexistd/coexistd/units"
)

// Version 2 of a survey's file adds bounds. One without any is still written as version 1.
const (
	firstSurveyVersion = 1
	surveyVersion      = 2
)

// loadLosses reads a survey's file, or a spreadsheet's.
func loadLosses(path string) (m lossMatrix, err error) {
	if path == "" {
		return m, nil
	}
	data, err := textfile.Read(path, maxSurveyBytes)
	if err != nil {
		return m, err
	}
	m = lossMatrix{file: path, surveyed: !textfile.IsSheet(path, data)}
	if m.surveyed {
		m.cells, err = decode(path, data, maxSurveyBytes, decodeSurvey)
	} else if m.cells, err = parseLossSheet(data); err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return m, err
}

func decodeSurvey(t *table) map[Path]lossCell {
	if !t.isKind(surveyFile) {
		return nil
	}
	version := need(t, "version", `this is not a file that "coexistd survey" wrote`, integer)
	if t.has("version") && (version < firstSurveyVersion || version > surveyVersion) {
		t.fail("version", "this release reads versions %d and %d, not %d", firstSurveyVersion, surveyVersion, version)
		t.passOver()
		return nil
	}
	return decodeMatrix(t)
}

// WriteLosses writes measured losses, to a hundredth of a decibel, as the file
// that a config's losses.file names. The losses of the bounded paths are marked as
// the least that they can be. It writes nothing that could not be read back.
func WriteLosses(w io.Writer, losses map[Path]units.Decibel, bounded ...Path) error {
	sources, ends := map[string]bool{}, map[string]bool{}
	for path, d := range losses {
		if r := bounds.Loss.Plausible; !r.Holds(d) {
			return fmt.Errorf("the loss from %s to %s is %v: it must be 0 dB to %v", quote(path.From), quote(path.To), d, r.Most)
		}
		sources[path.From], ends[path.To] = true, true
	}
	from, to := slices.Sorted(maps.Keys(sources)), slices.Sorted(maps.Keys(ends))
	if n := max(len(from), len(to)); n > maxSites {
		return fmt.Errorf("the losses name %d sites, and the limit is %d", n, maxSites)
	}
	for _, site := range slices.Concat(from, to) {
		if _, err := name(&value{kind: unstable.String, text: site}); err != nil {
			return err
		}
	}

	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "# Path losses for coexistd: a row for each link's transmitter, and a column for\n"+
		"# each place that hears it. %q marks a path that was not measured.\n", unknownLoss)
	version, marks := firstSurveyVersion, map[Path]string{}
	for _, path := range bounded {
		version, marks[path] = surveyVersion, ">= "
	}
	if version == surveyVersion {
		fmt.Fprintln(out, `# ">=" marks one that was too weak to measure: its loss is at least that.`)
	}
	fmt.Fprintf(out, "version = %d\nfrom = %s\nto = %s\nmatrix = [\n", version, tomlList(from), tomlList(to))
	row := make([]string, len(to))
	for _, source := range from {
		for j, end := range to {
			row[j] = unknownLoss
			if d, ok := losses[Path{source, end}]; ok {
				row[j] = marks[Path{source, end}] + d.String()
			}
		}
		fmt.Fprintf(out, "  %s,\n", tomlList(row))
	}
	fmt.Fprintln(out, "]")
	return out.Flush()
}

// tomlList relies on Go and TOML quoting printable text alike.
func tomlList(items []string) string {
	quoted := make([]string, len(items))
	for i, item := range items {
		quoted[i] = strconv.Quote(item)
	}
	return "[" + strings.Join(quoted, ", ") + "]"
}
