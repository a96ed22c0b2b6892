package textfile

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// maxCells bounds a sheet, the cells that pad its short rows included.
const maxCells = 1 << 22

var (
	versionKey = regexp.MustCompile(`(?m)^[\s\p{Zs}]*["']?version["']?[\s\p{Zs}]*=`)
	// Excel reads a first line such as "sep=;" as the delimiter, and exporters write one for it.
	delimiterLine = regexp.MustCompile(`^"?sep=.*`)
)

// IsSheet tells a spreadsheet's export from one of our TOML files, which state
// their version under whatever name they are kept.
func IsSheet(path string, text []byte) bool {
	return !strings.EqualFold(filepath.Ext(path), ".toml") && !versionKey.Match(text)
}

// A Sheet is a table that a spreadsheet has saved as text.
type Sheet struct {
	// Header and Rows are equally wide. Titles, notes, and rows and columns that are empty are left out.
	Header Row
	Rows   []Row
	// Whether some cell can only have a point, or a comma, for its decimal mark.
	point, comma bool
}

// A Row holds trimmed cells.
type Row struct {
	Line  int
	Cells []string
}

// ParseSheet reads decoded text whose cells are parted by tabs, semicolons, bars or commas.
func ParseSheet(text []byte) (*Sheet, error) {
	text = delimiterLine.ReplaceAll(text, nil)
	var rows []Row
	var err error
	// A comma comes last, and so loses a tie, because it may be a decimal mark.
	most := -1
	for _, delimiter := range "\t;|," {
		lines := 0
		for line := range bytes.Lines(text) {
			if bytes.ContainsRune(line, delimiter) && line[0] != '#' {
				lines++
			}
		}
		if lines > most {
			most = lines
			rows, err = split(text, delimiter)
		}
	}
	if err != nil {
		return nil, err
	}
	return newSheet(rows)
}

func split(text []byte, delimiter rune) (rows []Row, err error) {
	reader := csv.NewReader(bytes.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.TrimLeadingSpace = delimiter, -1, delimiter != '\t'
	for widest := 0; ; {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return rows, nil
		}
		if syntax, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, fmt.Errorf("line %d: %w", syntax.StartLine, syntax.Err)
		}
		for i, cell := range cells {
			// Macs may store an accent apart from its letter, and a keyboard types the two as one.
			cells[i] = strings.TrimFunc(norm.NFC.String(cell), func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
		}
		comment := strings.HasPrefix(cells[0], "# ") && !slices.ContainsFunc(cells[1:], cellNumber.MatchString)
		if slices.ContainsFunc(cells, filled) && !comment {
			line, _ := reader.FieldPos(0)
			rows, widest = append(rows, Row{line, cells}), max(widest, len(cells))
		}
		if len(rows)*widest > maxCells {
			return nil, fmt.Errorf("the table has more than the limit of %d cells", maxCells)
		}
	}
}

func filled(cell string) bool { return cell != "" }

func newSheet(rows []Row) (*Sheet, error) {
	// The table starts in the first column that has a cell with another beside it.
	left := maxCells
	for _, row := range rows {
		if first := slices.IndexFunc(row.Cells, filled); slices.ContainsFunc(row.Cells[first+1:], filled) {
			left = min(left, first)
		}
	}
	// A row with nothing past that column is a title or a note, unless the note is a number or two.
	rows = slices.DeleteFunc(rows, func(row Row) bool {
		return left >= len(row.Cells) || !slices.ContainsFunc(row.Cells[left+1:], filled) && !strayFigures.MatchString(row.Cells[left])
	})
	if len(rows) < 2 {
		return nil, errors.New("there is no table: it needs a header and a row below it, with cells parted by commas, semicolons or tabs")
	}
	var used []int
	for i, cell := range rows[0].Cells[left:] {
		if i == 0 || filled(cell) {
			used = append(used, left+i)
		}
	}
	s := &Sheet{}
	for _, row := range rows {
		// A row that is short may have lost any of its cells, and moved those behind it.
		if len(row.Cells) <= used[len(used)-1] {
			return nil, fmt.Errorf("line %d has %d cells, but the header on line %d has %d", row.Line, len(row.Cells), rows[0].Line, used[len(used)-1]+1)
		}
		kept := Row{Line: row.Line}
		for i, cell := range row.Cells {
			if _, named := slices.BinarySearch(used, i); named {
				kept.Cells = append(kept.Cells, cell)
				s.noteDecimalMark(cell)
			} else if filled(cell) {
				return nil, fmt.Errorf("line %d: %.40q is in a column that the header on line %d does not name", row.Line, cell, rows[0].Line)
			}
		}
		s.Rows = append(s.Rows, kept)
	}
	s.Header, s.Rows = s.Rows[0], s.Rows[1:]
	s.takeUnits()
	return s, nil
}

// takeUnits moves a row of units under the header into it: "freq" over "MHz" becomes "freq (MHz)".
func (s *Sheet) takeUnits() {
	cells := s.Rows[0].Cells
	if len(s.Rows) < 2 || slices.ContainsFunc(cells, func(cell string) bool { return !unitCell.MatchString(cell) }) {
		return
	}
	for i, cell := range cells {
		if unit := unitCell.FindStringSubmatch(cell)[1]; unit != "" && filled(s.Header.Cells[i]) {
			s.Header.Cells[i] += " (" + unit + ")"
		}
	}
	s.Rows = s.Rows[1:]
}

var (
	// strayFigures is a row that has lost its delimiters, or has other ones than the rest.
	strayFigures = regexp.MustCompile(`^[-+\d.]+$|[,;|\t][-+ ]*[\d.]+( ?dB\w*)?$`)
	// unitCell is a unit, or what stands under a heading that has none.
	unitCell = regexp.MustCompile(`(?i)^[(\[]?(?:([kmg]?(?:hz|sps)|db(?:m|w|fs)?|mw)|-?)[)\]]?$`)
	// cellNumber parts a cell into sign, digits with their separators, exponent and unit.
	cellNumber = regexp.MustCompile(`^([^\d.,\pL]?)([\d.,](?:[\d.,'’\p{Zs}]*[\d.,])?)([eE][-+]?\d+)?\p{Zs}*([\pL/]*)$`)
	// grouped is a whole number with its thousands marked.
	grouped = regexp.MustCompile(`^[1-9]\d{0,2}([.,'’\p{Zs}]\d{3})+$`)
)

// decimalMark returns the mark that digits have, if they have one, and whether it could as well mark thousands.
func decimalMark(digits string, exponent bool) (mark string, ambiguous bool) {
	at := strings.LastIndexAny(digits, ".,")
	if at < 0 || strings.Count(digits, digits[at:at+1]) > 1 {
		return "", false
	}
	return digits[at : at+1], !exponent && at <= 3 && grouped.MatchString(digits)
}

func (s *Sheet) noteDecimalMark(cell string) {
	if parts := cellNumber.FindStringSubmatch(cell); parts != nil {
		if mark, ambiguous := decimalMark(parts[2], parts[3] != ""); !ambiguous {
			s.point, s.comma = s.point || mark == ".", s.comma || mark == ","
		}
	}
}

// Quantity returns a cell as package units reads it: with a decimal point, without
// thousands separators, and with the given unit if it has none. The other cells
// decide what "2,412" means; if they do not, it is an error.
func (s *Sheet) Quantity(cell, unit string) (string, error) {
	parts := cellNumber.FindStringSubmatch(cell)
	if parts == nil {
		return "", fmt.Errorf("%.40q is not a number", cell)
	}
	whole, fraction := parts[2], ""
	mark, ambiguous := decimalMark(whole, parts[3] != "")
	switch {
	case !ambiguous:
	case s.point && s.comma, mark == "," && !s.point && !s.comma:
		return "", fmt.Errorf("%q is ambiguous: %q may mark thousands or decimals; write a decimal point and no separators", cell, mark)
	case s.comma != (mark == ","):
		mark = ""
	}
	if mark != "" {
		whole, fraction, _ = strings.Cut(whole, mark)
		fraction = "." + fraction
	}
	digits := strings.Join(strings.FieldsFunc(whole, func(r rune) bool { return r < '0' || r > '9' }), "")
	if digits != whole && !grouped.MatchString(whole) {
		return "", fmt.Errorf("%.40q is not a number", cell)
	}
	return strings.TrimSpace(parts[1] + digits + fraction + parts[3] + " " + cmp.Or(parts[4], unit)), nil
}

// Words returns the words of a column's heading, in lower case: "Freq. (MHz)" has "freq" and "mhz".
func Words(heading string) []string {
	return strings.FieldsFunc(strings.ToLower(heading), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}
