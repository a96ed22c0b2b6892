package config

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/coexistd/coexistd/units"
)

// unknownLoss stands in a matrix for a path that nobody has measured.
const unknownLoss = "?"

// A lossMatrix is the losses of one source: the config itself, or its losses.file.
type lossMatrix struct {
	cells map[Path]lossCell
	// file is empty for the config's own matrix. Surveyed is set for a file that
	// "coexistd survey" wrote, whose names were those of running nodes.
	file     string
	surveyed bool
}

// A lossCell is a loss, or the least that it can be.
type lossCell struct {
	loss    units.Decibel
	atLeast bool
}

// decodeLosses also returns the matrices, from the one that counts least to the one that counts most.
func decodeLosses(t *table) (Losses, []lossMatrix) {
	stated := lossMatrix{cells: decodeMatrix(t)}
	matrices := []lossMatrix{get(t, "file", lossMatrix{}, then(t.doc.path, loadLosses)), stated}
	var losses Losses
	for _, m := range matrices {
		if losses.Known == nil && m.cells != nil {
			losses.Known = map[Path]units.Decibel{}
		}
		maps.Copy(losses.Known, m.usable())
		if m.surveyed {
			losses.Surveyed, _ = siteNames(m.cells)
		}
	}
	if model := decodePathLoss(t); t.has("at_one_metre") || t.has("exponent") {
		losses.Model = &model
	}
	losses.Margin = get(t, "margin", 0, margin)
	return losses, matrices
}

// usable leaves out the bounds on links' own losses. The least that a loss can be
// overstates what arrives: that is careful for interference, and hopeful for a link's signal.
func (m lossMatrix) usable() map[Path]units.Decibel {
	losses := map[Path]units.Decibel{}
	for path, c := range m.cells {
		if !c.atLeast || path.From != path.To {
			losses[path] = c.loss
		}
	}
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
func decodeMatrix(t *table) map[Path]lossCell {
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
	known := map[Path]lossCell{}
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

func cell(v *value) (*lossCell, error) {
	if v.kind == unstable.String && v.text == unknownLoss {
		return nil, nil
	}
	figure := *v
	var c lossCell
	var err error
	if figure.text, c.atLeast, err = cutBound(v.text); err == nil {
		c.loss, err = loss(&figure)
	}
	return &c, err
}

// cutBound takes the mark off a loss such as ">= 90 dB".
func cutBound(written string) (figure string, atLeast bool, err error) {
	written = strings.TrimSpace(written)
	if strings.ContainsAny(written, "<≤") {
		return "", false, errors.New(quote(written) + " is only the most that the loss can be, which protects nobody: give the least, or leave it open")
	}
	for _, mark := range []string{">=", ">", "≥"} {
		if figure, ok := strings.CutPrefix(written, mark); ok {
			return strings.TrimSpace(figure), true, nil
		}
	}
	return written, false, nil
}
