package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/coexistd/coexistd/internal/nearmiss"
)

// A loss under a name that matches nothing is not used, and a guess or a model
// takes its place. So such a stray name is an error wherever it may have been
// meant for one of this file's paths, and a warning wherever else it is met.

// siteNames returns the rows and columns that hold a loss, in order.
func siteNames[T lossCell | ~float64](losses map[Path]T) (rows, columns []string) {
	from, to := map[string]bool{}, map[string]bool{}
	for path := range losses {
		from[path.From], to[path.To] = true, true
	}
	return slices.Sorted(maps.Keys(from)), slices.Sorted(maps.Keys(to))
}

// without returns the names that are not among others.
func without(names, others []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(others, name) })
}

// meant returns the known name that a stray was probably meant to be. One that
// is present beside it is not misspelt, as with "bench-1" and "bench-2".
func meant(stray string, known, present []string) (string, bool) {
	if twin, ok := nearmiss.Twin(stray, known); ok {
		return twin, true
	}
	return nearmiss.Find(stray, without(known, present))
}

// suggest returns the end of a sentence about a stray, which is empty if it is like none of the names.
func suggest(stray string, names []string) string {
	if match, ok := nearmiss.Find(stray, names); ok {
		return "; did you mean " + quote(match) + "?"
	}
	return ""
}

func (z Zone) protected() (all []Protected) {
	for _, channel := range z.Channels {
		all = append(all, channel.Protected...)
	}
	return all
}

// hearers returns the names in a host's config that a path can lead to.
func (c *Config) hearers() []string {
	names := []string{c.Node.Link}
	for _, p := range c.Zone.protected() {
		names = append(names, p.Name, p.Monitor)
	}
	return without(names, []string{""})
}

// isLink reports whether the matrix itself shows a name to be a link's. A site
// that is a row only because the matrix is square has no loss to itself.
func (m lossMatrix) isLink(name string, rows []string) bool {
	return m.cells[Path{name, name}].loss > 0 || m.surveyed && slices.Contains(rows, name)
}

// fail records a mistake in the rows ("from") or columns ("to") of a matrix.
func (m lossMatrix) fail(t *table, side, format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	if m.file != "" {
		side, text = "file", m.file+": "+text
	}
	// Unlike a second mistake in one value, each name has to be put right.
	delete(t.failed, side)
	t.fail(side, "%s", text)
}

// checkHostLosses finds the stray names that could mislead a transmitter on its own.
func checkHostLosses(c *Config, zone *zoneDraft) {
	for i, m := range zone.matrices {
		check := hostMatrix{lossMatrix: m, host: c, table: zone.losses}
		check.rows, check.columns = siteNames(m.cells)
		for _, p := range c.Zone.protected() {
			// A matrix need not have what a later one overrides.
			if !slices.ContainsFunc(zone.matrices[i:], func(m lossMatrix) bool { return m.reaches(c.Node.Link, p) }) {
				check.open = append(check.open, p)
			}
		}
		check.checkRows()
		check.checkColumns()
	}
}

func (m lossMatrix) reaches(link string, p Protected) bool {
	_, direct := m.cells[Path{link, p.Name}]
	_, beside := m.cells[Path{link, p.Monitor}]
	return direct || beside
}

// A hostMatrix is a matrix as a transmitter on its own sees it.
type hostMatrix struct {
	lossMatrix
	host          *Config
	table         *table
	rows, columns []string
	// open holds the protected receivers whose loss comes from elsewhere.
	open []Protected
}

// shared reports whether the matrix is plainly about more than this host.
func (h hostMatrix) shared() bool { return h.surveyed || len(h.rows) > 1 }

// undercuts reports whether a path has less loss than p is taken to have.
func (h hostMatrix) undercuts(path Path, p Protected) bool {
	c, has := h.cells[path]
	used, known := h.host.LossTo(p)
	return has && (!known || c.loss < used)
}

func (h hostMatrix) checkRows() {
	link := h.host.Node.Link
	found := slices.Contains(h.rows, link)
	for _, row := range without(h.rows, []string{link}) {
		_, misspelt := meant(row, []string{link}, h.rows)
		receiver := slices.IndexFunc(h.open, func(p Protected) bool {
			return nearmiss.Fold(row) == nearmiss.Fold(p.Name) && h.undercuts(Path{row, link}, p)
		})
		ours := func(p Protected) bool {
			return h.undercuts(Path{row, p.Name}, p) || h.undercuts(Path{row, p.Monitor}, p)
		}
		switch {
		case misspelt:
			h.fail(h.table, "from", "the row %s matches no link; did you mean %s?", quote(row), quote(link))
		case receiver >= 0:
			h.fail(h.table, "from", "the row %s is a receiver: each row is a transmitter, so its loss belongs in the row %s and the column %s",
				quote(row), quote(link), quote(h.open[receiver].Name))
		case !found && (!h.shared() || slices.ContainsFunc(h.open, ours)):
			h.fail(h.table, "from", "the row %s matches no link, and this host's link, %s, has none: rename the row, or set node.link", quote(row), quote(link))
			return
		}
	}
}

func (h hostMatrix) checkColumns() {
	link, known := h.host.Node.Link, h.host.hearers()
	senders := []string{link}
	if !slices.Contains(h.rows, link) {
		senders = h.rows // any of them may be this host's
	}
	for _, column := range without(h.columns, known) {
		match, misspelt := meant(column, known, h.columns)
		if h.isLink(column, h.rows) {
			match, misspelt = nearmiss.Twin(column, known)
		}
		endangered := slices.IndexFunc(h.open, func(p Protected) bool {
			return !h.shared() || slices.ContainsFunc(senders, func(row string) bool { return h.undercuts(Path{row, column}, p) })
		})
		switch {
		case misspelt:
			h.fail(h.table, "to", "the column %s matches no %s; did you mean %s?", quote(column), hearer, quote(match))
		case endangered >= 0 && !h.isLink(column, h.rows):
			h.fail(h.table, "to", "the column %s matches no %s, and %s has none: rename it, make it that receiver's monitor, or remove it",
				quote(column), hearer, quote(h.open[endangered].Name))
		}
	}
}

// checkScenarioLosses finds the stray names in a scenario's losses.file that may
// stand for one that it lacks. Others are of a testbed that is larger than the scenario.
func checkScenarioLosses(zone *zoneDraft, c cast) {
	if !zone.losses.doc.sound() {
		return
	}
	file := zone.matrices[0]
	rows, columns := siteNames(file.cells)
	allRows, allColumns := siteNames(zone.Losses.Known)
	for _, row := range without(rows, c.links) {
		if _, misspelt := meant(row, c.links, allRows); misspelt || len(without(c.links, allRows)) > 0 {
			file.fail(zone.losses, "from", "%v", unknown("link", row, c.links))
		}
	}
	hearers := slices.Concat(c.links, c.receivers, c.monitors)
	open := slices.ContainsFunc(zone.protected(), func(p Protected) bool {
		return !slices.Contains(allColumns, p.Name) && !slices.Contains(allColumns, p.Monitor)
	})
	for _, column := range without(columns, hearers) {
		_, twin := nearmiss.Twin(column, hearers)
		if _, misspelt := meant(column, hearers, allColumns); twin || !file.isLink(column, rows) && (misspelt || open) {
			file.fail(zone.losses, "to", "%v", unknown(hearer, column, hearers))
		}
	}
}

// lossNames warns of the stray names that loading has let pass.
func (w *warnings) lossNames(c *Config) {
	rows, columns := siteNames(c.Zone.Losses.Known)
	known := c.hearers()
	if len(rows) > 0 && c.Fleet != nil && !c.Fleet.Coordinator {
		w.add("losses: has no effect, because only the coordinator's count; this host reports its link_loss and each receiver's loss")
	}
	links := without(append(without(columns, known), c.Node.Link), []string{""})
	var strays []string
	for _, column := range without(columns, known) {
		match, misspelt := nearmiss.Twin(column, known)
		// A name with a loss to itself is a link, which only a coordinator can miss.
		ownLoss := c.Zone.Losses.Known[Path{column, column}]
		if !misspelt && ownLoss == 0 {
			match, misspelt = meant(column, slices.Concat(known, without(rows, []string{column})), columns)
		}
		if misspelt {
			w.add("losses: the column %q matches no %s, so it is not used; did you mean %q?", column, hearer, match)
		} else if ownLoss == 0 {
			strays = append(strays, column)
		}
	}
	if len(strays) > 0 {
		w.add("losses: no %s that this config knows is called %s", hearer, listNames(strays))
	}

	others := without(rows, []string{c.Node.Link})
	for _, row := range others {
		if match, misspelt := nearmiss.Twin(row, links); misspelt {
			w.add("losses: the row %q is not that of %q, as case and spacing matter", row, match)
		} else if match, misspelt := meant(row, []string{c.Node.Link}, rows); misspelt && !slices.Contains(columns, row) {
			w.add("losses: the row %q matches no link that this config knows; did you mean %q?", row, match)
		}
	}
	// One link of a surveyed testbed may run on its own.
	if surveyed := c.Zone.Losses.Surveyed; slices.Contains(surveyed, c.Node.Link) {
		others = without(others, surveyed)
	}
	if c.Fleet == nil && c.Node.Role == Transmitter && len(others) > 0 {
		w.add("losses: without a [fleet] no link is called %s, so what it adds at a protected receiver is not counted", listNames(others))
	}
}

// receiverNames warns of one receiver under two spellings, which would not share their losses.
func (w *warnings) receiverNames(c *Config) {
	first := map[string]string{}
	for _, p := range c.Zone.protected() {
		folded := nearmiss.Fold(p.Name)
		if earlier, met := first[folded]; met && earlier != p.Name {
			w.add("channel.protected: %q and %q are two receivers, as case and spacing matter; if they are one, spell it one way", earlier, p.Name)
		}
		first[folded] = p.Name
	}
}

// listNames keeps a long list to one line.
func listNames(names []string) string {
	const most = 6
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, quote(name))
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("%d more", len(names)-most))
	}
	return strings.Join(quoted, " or ")
}
