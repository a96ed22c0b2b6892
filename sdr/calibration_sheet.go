package sdr

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/coexistd/coexistd/internal/textfile"
	"github.com/coexistd/coexistd/units"
)

// A heading is what a column of a spreadsheet's calibration holds.
type heading string

const (
	centerColumn heading = "frequency"
	gainColumn   heading = "gain"
	levelColumn  heading = "level"
	rxColumn     heading = "rx"
	noiseColumn  heading = "noise"
	txColumn     heading = "tx"
	tableColumn  heading = "table"
	driverColumn heading = "driver"
	serialColumn heading = "serial"
	rateColumn   heading = "sample rate"
	notesColumn  heading = "notes"
)

// headings holds the words that show each. The first to match counts, so "RX gain" is a gain.
var headings = []struct {
	heading
	words string
}{
	{notesColumn, "note notes comment comments remarks date"},
	{rateColumn, "rate samplerate"},
	{centerColumn, "freq frequency center centre"},
	{gainColumn, "gain"},
	{noiseColumn, "noise"},
	{rxColumn, "rx receive receiver input"},
	{txColumn, "tx transmit transmitter output"},
	{levelColumn, "level scale fullscale"},
	{tableColumn, "table side direction"},
	{driverColumn, "driver"},
	{serialColumn, "serial"},
}

var unitWords = strings.Fields("hz khz mhz ghz sps ksps msps db dbm dbw mw dbfs")

func headingOf(text string) heading {
	for _, h := range headings {
		if slices.ContainsFunc(textfile.Words(text), func(word string) bool { return slices.Contains(strings.Fields(h.words), word) }) {
			return h.heading
		}
	}
	return ""
}

// A calibrationSheet is a spreadsheet with a row for each frequency and gain.
type calibrationSheet struct {
	*textfile.Sheet
	columns map[heading]int
}

func parseCalibrationSheet(text []byte) (*Calibration, error) {
	sheet, err := textfile.ParseSheet(text)
	if err != nil {
		return nil, fmt.Errorf("this is not a calibration: it has no version, as one in TOML does, and as CSV: %w", err)
	}
	s := calibrationSheet{sheet, map[heading]int{}}
	if err := s.readHeader(); err != nil {
		return nil, fmt.Errorf("line %d: %w", s.Header.Line, err)
	}
	c := &Calibration{fromSheet: true}
	for _, row := range s.Rows {
		if err := cmp.Or(s.readRadio(c, row), s.readLevels(c, row)); err != nil {
			return nil, fmt.Errorf("line %d: %w", row.Line, err)
		}
	}
	// More gain makes a receiver's full scale lower. A bare "level" that rises is a transmitter's.
	rx := sorted(c.RX)
	for i := 1; i < len(rx); i++ {
		if p, q := rx[i-1], rx[i]; p.Center == q.Center && q.Level.Sub(p.Level) > txDip {
			return nil, fmt.Errorf(`at %v the level rises with the gain, as a receiver's full scale cannot: head a transmitter's column "tx_dbm"`, p.Center)
		}
	}
	return c, c.validatePoints()
}

func (s calibrationSheet) readHeader() error {
	for i, text := range s.Header.Cells {
		h := headingOf(text)
		first, repeated := s.columns[h]
		switch {
		case h == notesColumn, text == "":
		case h == "":
			return fmt.Errorf("unknown column %.40q: a calibration has such as freq_mhz, gain_db, and rx_dbm, tx_dbm or noise_dbfs", text)
		case repeated:
			return fmt.Errorf("the columns %.40q and %.40q both hold the %s", s.Header.Cells[first], text, h)
		default:
			s.columns[h] = i
		}
	}
	for _, h := range []heading{centerColumn, gainColumn} {
		if _, has := s.columns[h]; !has {
			return fmt.Errorf("there is no column for the %s", h)
		}
	}
	return nil
}

// cell returns a row's cell under a heading, and the words of that heading.
func (s calibrationSheet) cell(row textfile.Row, h heading) (text string, words []string) {
	if i, has := s.columns[h]; has {
		return row.Cells[i], textfile.Words(s.Header.Cells[i])
	}
	return "", nil
}

// sheetQuantity reads a cell, in the unit that it or else its heading states.
func sheetQuantity[T ~float64](s calibrationSheet, row textfile.Row, h heading, unit string, parse func(string) (T, error)) (value T, err error) {
	text, words := s.cell(row, h)
	for _, word := range words {
		if slices.Contains(unitWords, word) {
			unit = word
		}
	}
	if text, err = s.Quantity(text, unit); err == nil {
		value, err = parse(text)
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", h, err)
	}
	return value, err
}

// readRadio takes what a row says of the radio. Rows may repeat it, or leave it out.
func (s calibrationSheet) readRadio(c *Calibration, row textfile.Row) (err error) {
	driver, _ := s.cell(row, driverColumn)
	serial, _ := s.cell(row, serialColumn)
	var rate units.Hertz
	if text, _ := s.cell(row, rateColumn); text != "" {
		if rate, err = sheetQuantity(s, row, rateColumn, "", units.ParseHertz); err != nil {
			return err
		}
	}
	c.Driver, c.Serial, c.SampleRate = cmp.Or(c.Driver, driver), cmp.Or(c.Serial, serial), cmp.Or(c.SampleRate, rate)
	if cmp.Or(driver, c.Driver) != c.Driver || cmp.Or(serial, c.Serial) != c.Serial || cmp.Or(rate, c.SampleRate) != c.SampleRate {
		return errors.New("the driver, serial or sample rate differs from an earlier row's: a table is for one radio at one rate")
	}
	return nil
}

func (s calibrationSheet) readLevels(c *Calibration, row textfile.Row) error {
	for _, column := range []heading{levelColumn, rxColumn, noiseColumn, txColumn} {
		if text, _ := s.cell(row, column); text == "" {
			continue
		}
		var err error
		switch s.tableOf(row, column) {
		case rxColumn:
			err = addPoint(&c.RX, s, row, column, units.ParseDBm)
		case txColumn:
			err = addPoint(&c.TX, s, row, column, units.ParseDBm)
		case noiseColumn:
			err = addPoint(&c.NoiseFloor, s, row, column, units.ParseDBFS)
		default:
			err = errors.New("the table must be rx, tx or noise")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// tableOf returns the table that a cell belongs to. A bare "level" is the
// receiver's, unless the row or the heading of the gain says otherwise.
func (s calibrationSheet) tableOf(row textfile.Row, column heading) heading {
	table, tabled := s.cell(row, tableColumn)
	_, gain := s.cell(row, gainColumn)
	switch {
	case column != levelColumn:
		return column
	case tabled != nil:
		return headingOf(table)
	case slices.ContainsFunc(gain, func(word string) bool { return headingOf(word) == txColumn }):
		return txColumn
	}
	return rxColumn
}

func addPoint[L units.DBm | units.DBFS](table *[]CalibrationPoint[L], s calibrationSheet, row textfile.Row, column heading, parse func(string) (L, error)) error {
	center, errCenter := sheetQuantity(s, row, centerColumn, "", units.ParseHertz)
	gain, errGain := sheetQuantity(s, row, gainColumn, "dB", units.ParseDecibel)
	level, errLevel := sheetQuantity(s, row, column, "", parse)
	*table = append(*table, CalibrationPoint[L]{center, gain, level})
	return cmp.Or(errCenter, errGain, errLevel)
}
