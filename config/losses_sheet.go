package config

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/coexistd/coexistd/internal/textfile"
)

var (
	// openCells are what people put in a spreadsheet for a path that nobody has measured.
	openCells   = []string{"", unknownLoss, "-", "–", "—", "n/a", "#n/a", "na", "nan"}
	cornerWords = []string{"from", "tx", "transmitter", "link", "name", "node", "id"}
	noteColumns = []string{"note", "notes", "comment", "comments", "remarks"}
	// likeLoss leaves out single digits, by which people number their links.
	likeLoss   = regexp.MustCompile(`^\d[\d.,]+( ?dB)?$`)
	unitInName = regexp.MustCompile(`(?i)\s*[(\[]dB[)\]]$`)
)

// A lossSheet gathers a spreadsheet's losses.
type lossSheet struct {
	*textfile.Sheet
	cells map[Path]lossCell
	// lines holds where each path was met, whether or not it has a loss.
	lines map[Path]int
}

// parseLossSheet reads a matrix with the names in its first row and column, or
// a list with the columns from, to and loss.
func parseLossSheet(text []byte) (map[Path]lossCell, error) {
	sheet, err := textfile.ParseSheet(text)
	if err != nil {
		return nil, err
	}
	s := lossSheet{sheet, map[Path]lossCell{}, map[Path]int{}}
	headed := func(word string) int {
		return slices.IndexFunc(s.Header.Cells, func(heading string) bool { return slices.Contains(textfile.Words(heading), word) })
	}
	from, to, figure := headed("from"), headed("to"), headed("loss")
	listed := min(from, to, figure) >= 0 && from != to && to != figure && from != figure
	names := max(0, slices.IndexFunc(s.Header.Cells, func(heading string) bool { return strings.EqualFold(heading, "from") }))
	if corner := textfile.Words(s.Header.Cells[names]); !listed && len(corner) > 0 && slices.Contains([]string{"to", "rx", "receiver"}, corner[0]) {
		return nil, fmt.Errorf("line %d: %s says that the rows are receivers, but each must be a transmitter: transpose the matrix", s.Header.Line, quote(s.Header.Cells[names]))
	}
	if n := max(len(s.Header.Cells)-1, len(s.Rows)); !listed && n > maxSites {
		return nil, fmt.Errorf("the matrix names %d sites, and the limit is %d", n, maxSites)
	}
	if !listed && s.lacksNames(names) {
		return nil, fmt.Errorf("line %d: the column %s holds losses, so the rows have no names: start each with its transmitter's", s.Header.Line, quote(s.Header.Cells[names]))
	}
	for _, row := range s.Rows {
		if listed {
			err = s.add(row.Line, Path{row.Cells[from], row.Cells[to]}, row.Cells[figure])
		} else {
			err = s.addRow(row, names)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", row.Line, err)
		}
	}
	if rows, columns := siteNames(s.cells); max(len(rows), len(columns)) > maxSites {
		return nil, fmt.Errorf("the list names more than the limit of %d sites", maxSites)
	}
	return s.cells, nil
}

// lacksNames reports whether a column is all figures, of which none names a link by heading another.
func (s lossSheet) lacksNames(column int) bool {
	corner := textfile.Words(s.Header.Cells[column])
	return len(corner) > 0 && !slices.Contains(cornerWords, corner[0]) && !slices.ContainsFunc(s.Rows, func(row textfile.Row) bool {
		return !likeLoss.MatchString(row.Cells[column]) || slices.Contains(s.Header.Cells, row.Cells[column])
	})
}

// addRow adds a row of a matrix that has its transmitters' names in the given column.
func (s lossSheet) addRow(row textfile.Row, names int) error {
	for i, heading := range s.Header.Cells {
		if i == names || slices.Contains(noteColumns, strings.ToLower(heading)) {
			continue
		}
		if err := s.add(row.Line, Path{row.Cells[names], unitInName.ReplaceAllString(heading, "")}, row.Cells[i]); err != nil {
			return err
		}
	}
	return nil
}

func (s lossSheet) add(line int, path Path, written string) error {
	for _, site := range []string{path.From, path.To} {
		if _, err := name(&value{kind: unstable.String, text: site}); err != nil {
			return err
		}
	}
	if first, repeated := s.lines[path]; repeated {
		return fmt.Errorf("the path from %s to %s is given twice, first on line %d", quote(path.From), quote(path.To), first)
	}
	if s.lines[path] = line; slices.Contains(openCells, strings.ToLower(written)) {
		return nil
	}
	var c lossCell
	var err error
	if written, c.atLeast, err = cutBound(written); err == nil {
		written, err = s.Quantity(written, "dB")
	}
	if err == nil {
		c.loss, err = loss(&value{kind: unstable.String, text: written})
	}
	if err != nil {
		return fmt.Errorf("the loss from %s to %s: %w", quote(path.From), quote(path.To), err)
	}
	s.cells[path] = c
	return nil
}
