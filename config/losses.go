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

const (
	// surveyVersion is the version of the format that WriteLosses writes.
	surveyVersion = 1
	// unknownLoss stands in a matrix for a path that nobody has measured.
	unknownLoss = "?"
)

func decodeLosses(t *table) Losses {
	stated := decodeMatrix(t)
	losses := Losses{Known: get(t, "file", nil, then(t.doc.path, loadSurvey))}
	if losses.Known == nil {
		losses.Known = stated
	} else {
		// What the user states by hand corrects the survey.
		maps.Copy(losses.Known, stated)
	}
	if model := decodePathLoss(t); t.has("at_one_metre") || t.has("exponent") {
		losses.Model = &model
	}
	losses.Margin = get(t, "margin", 0, margin)
	return losses
}

// LinkLoss returns the loss to the receiver of this host's link, if the config holds it.
func (c *Config) LinkLoss() (units.Decibel, bool) {
	return c.LossTo(Protected{Name: c.Node.Link, Loss: c.Transmit.LinkLoss})
}

// LossTo returns the loss from this host's transmitter to a protected receiver,
// if the config holds it. As for the coordinator, a known loss to the receiver or
// its monitor comes first, then the receiver's own key, and the model last.
func (c *Config) LossTo(p Protected) (units.Decibel, bool) {
	losses := c.Zone.Losses
	for _, site := range []string{p.Name, p.Monitor} {
		if d, ok := losses.Known[Path{c.Node.Link, site}]; ok {
			return d, true
		}
	}
	// A host reports one loss for each name: the least, if channels differ.
	stated := p.Loss
	for _, channel := range c.Zone.Channels {
		for _, other := range channel.Protected {
			if other.Name == p.Name && other.Loss != nil && (stated == nil || *other.Loss < *stated) {
				stated = other.Loss
			}
		}
	}
	if stated != nil {
		return *stated, true
	}
	if losses.Model == nil || c.Node.Position == nil || p.Position == nil {
		return 0, false
	}
	return max(0, losses.Model.Between(*c.Node.Position, *p.Position)-losses.Margin), true
}

// decodePathLoss defaults to free space at 2.4 GHz.
func decodePathLoss(t *table) units.PathLoss {
	return units.PathLoss{
		AtOneMetre: get(t, "at_one_metre", 40, loss),
		Exponent:   get(t, "exponent", 2, within(number, 1, 10)),
	}
}

// decodeMatrix reads a row for each name in from, with a column for each in to.
func decodeMatrix(t *table) map[Path]units.Decibel {
	t.together("from", "to", "matrix")
	from, to := maybe(t, "from", sites), maybe(t, "to", sites)
	rows := maybe(t, "matrix", list(list(cell, maxSites), maxSites))
	if from == nil || to == nil || rows == nil {
		return nil
	}
	if len(*rows) != len(*from) {
		t.fail("matrix", "has %d rows, but from has %d names", len(*rows), len(*from))
		return nil
	}
	known := map[Path]units.Decibel{}
	for i, row := range *rows {
		if len(row) != len(*to) {
			t.failAt(t.fields["matrix"].items[i].line, "matrix",
				fmt.Sprintf("the row for %s has %d entries, but to has %d names", quote((*from)[i]), len(row), len(*to)))
			return nil
		}
		for j, entry := range row {
			if entry != nil {
				known[Path{(*from)[i], (*to)[j]}] = *entry
			}
		}
	}
	return known
}

var sites = then(list(name, maxSites), func(names []string) ([]string, error) {
	for i, name := range names {
		if slices.Contains(names[:i], name) {
			return nil, fmt.Errorf("%s is listed twice", quote(name))
		}
	}
	return names, nil
})

func cell(v *value) (*units.Decibel, error) {
	if v.kind == unstable.String && v.text == unknownLoss {
		return nil, nil
	}
	d, err := loss(v)
	return &d, err
}

func loadSurvey(path string) (map[Path]units.Decibel, error) {
	if path == "" {
		return nil, nil
	}
	data, err := textfile.Read(path, maxSurveyBytes)
	if err != nil {
		return nil, err
	}
	return decode(path, data, maxSurveyBytes, func(t *table) map[Path]units.Decibel {
		version := need(t, "version", `this is not a file that "coexistd survey" wrote`, integer)
		if t.has("version") && version != surveyVersion {
			t.fail("version", "this release reads version %d, not %d", surveyVersion, version)
			// Another version's keys are not mistakes.
			t.asked = slices.Collect(maps.Keys(t.fields))
			return nil
		}
		return decodeMatrix(t)
	})
}

// WriteLosses writes measured losses, to a hundredth of a decibel, as the file
// that a config's losses.file names. It writes nothing that could not be read back.
func WriteLosses(w io.Writer, losses map[Path]units.Decibel) error {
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
	fmt.Fprintf(out, "version = %d\nfrom = %s\nto = %s\nmatrix = [\n", surveyVersion, tomlList(from), tomlList(to))
	row := make([]string, len(to))
	for _, source := range from {
		for j, end := range to {
			row[j] = unknownLoss
			if d, ok := losses[Path{source, end}]; ok {
				row[j] = d.String()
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
