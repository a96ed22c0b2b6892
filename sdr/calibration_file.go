package sdr

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/renameio/v2"
	"github.com/pelletier/go-toml/v2"

	"github.com/coexistd/coexistd/internal/textfile"
	"github.com/coexistd/coexistd/units"
)

const (
	calibrationVersion = 1
	maxCalibrationSize = 1 << 20
	// maxPoints is for each table; three full ones fit maxCalibrationSize.
	maxPoints = 4096
	// maxDecibels bounds every gain and level. No radio comes near it.
	maxDecibels = 200
	// txDip is how far measured output may fall as the gain rises. More is a
	// misread meter or a lost minus sign, and would understate what is radiated.
	txDip = 1
)

// calibrationHeader and calibrationFile are the stored form, which is TOML.
type calibrationHeader struct {
	Driver     string       `toml:"driver"`
	Serial     string       `toml:"serial"`
	SampleRate quantityText `toml:"sample_rate"`
	Measured   time.Time    `toml:"measured,omitempty"`
}

type calibrationFile struct {
	Version quantityText `toml:"version"`
	calibrationHeader
	RX    []calibrationRow `toml:"rx"`
	Noise []calibrationRow `toml:"noise"`
	TX    []calibrationRow `toml:"tx"`
}

type calibrationRow struct {
	Center quantityText `toml:"center"`
	Gain   quantityText `toml:"gain"`
	Level  quantityText `toml:"level"`
}

// A quantityText also takes a bare TOML number, so that the error can be
// "has no unit" rather than one about types.
type quantityText struct{ text string }

func (q *quantityText) UnmarshalText(text []byte) error {
	q.text = string(text)
	return nil
}

func (q quantityText) MarshalText() ([]byte, error) { return []byte(q.text), nil }

// LoadCalibration reads a file written by [Calibration.Save] or by hand, or a
// spreadsheet's CSV. The file may have up to 1 MiB, and each of its tables up to
// 4096 points.
func LoadCalibration(path string) (*Calibration, error) {
	text, err := textfile.Read(path, maxCalibrationSize)
	if err != nil {
		return nil, err
	}
	parse := parseCalibration
	if textfile.IsSheet(path, text) {
		parse = parseCalibrationSheet
	}
	c, err := parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

func parseCalibration(text []byte) (*Calibration, error) {
	// Text pasted from a web page has no-break spaces, which TOML does not take for spaces.
	text = bytes.ReplaceAll(text, []byte("\u00a0"), []byte(" "))
	// The version comes first: the keys of a later one are not misspellings.
	var stamp struct{ Version quantityText }
	switch err := toml.Unmarshal(text, &stamp); {
	case err != nil:
		return nil, tomlError(err)
	case stamp.Version.text == "":
		return nil, errors.New("this is not a calibration: it has no version")
	case stamp.Version.text != strconv.Itoa(calibrationVersion):
		return nil, fmt.Errorf("the calibration has version %.20q, but this program reads version %d", stamp.Version.text, calibrationVersion)
	}
	var file calibrationFile
	if err := toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(&file); err != nil {
		return nil, tomlError(err)
	}
	c := &Calibration{Driver: file.Driver, Serial: file.Serial, Measured: file.Measured}
	var errs [4]error
	c.SampleRate, errs[0] = parseKey("sample_rate", file.SampleRate, units.ParseHertz)
	c.RX, errs[1] = parseTable("rx", file.RX, units.ParseDBm)
	c.NoiseFloor, errs[2] = parseTable("noise", file.Noise, units.ParseDBFS)
	c.TX, errs[3] = parseTable("tx", file.TX, units.ParseDBm)
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	return c, c.validate()
}

func tomlError(err error) error {
	if strict, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := strict.Errors[0].Position()
		return fmt.Errorf("line %d: unknown key %q", line, strings.Join(strict.Errors[0].Key(), "."))
	}
	if decode, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := decode.Position()
		return fmt.Errorf("line %d: %w", line, err)
	}
	return err
}

func parseKey[T ~float64](key string, value quantityText, parse func(string) (T, error)) (T, error) {
	if value.text == "" {
		return 0, fmt.Errorf("%s is missing", key)
	}
	parsed, err := parse(value.text)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", key, err)
	}
	return parsed, nil
}

func parseTable[L units.DBm | units.DBFS](name string, rows []calibrationRow, parse func(string) (L, error)) ([]CalibrationPoint[L], error) {
	var table []CalibrationPoint[L]
	for i, row := range rows {
		center, errCenter := parseKey("center", row.Center, units.ParseHertz)
		gain, errGain := parseKey("gain", row.Gain, units.ParseDecibel)
		level, errLevel := parseKey("level", row.Level, parse)
		if err := cmp.Or(errCenter, errGain, errLevel); err != nil {
			return nil, fmt.Errorf("%s, point %d: %w", name, i+1, err)
		}
		table = append(table, CalibrationPoint[L]{center, gain, level})
	}
	return table, nil
}

func (c *Calibration) validate() error {
	switch {
	case c.empty():
	case c.Driver == "":
		return errors.New("driver is missing")
	case !(c.SampleRate >= 1):
		return fmt.Errorf("sample_rate: %v is not a sample rate", c.SampleRate)
	}
	return c.validatePoints()
}

func (c *Calibration) empty() bool { return len(c.RX)+len(c.NoiseFloor)+len(c.TX) == 0 }

func (c *Calibration) validatePoints() error {
	if c.empty() {
		return errors.New("the calibration has no points in rx, noise or tx")
	}
	if err := cmp.Or(validateTable("rx", c.RX), validateTable("noise", c.NoiseFloor), validateTable("tx", c.TX)); err != nil {
		return err
	}
	tx := sorted(c.TX)
	for i := 1; i < len(tx); i++ {
		if p, q := tx[i-1], tx[i]; p.Center == q.Center && p.Level.Sub(q.Level) > txDip {
			return fmt.Errorf("tx: at %v the power falls from %v to %v as the gain rises from %v to %v", p.Center, p.Level, q.Level, p.Gain, q.Gain)
		}
	}
	return nil
}

func validateTable[L units.DBm | units.DBFS](name string, table []CalibrationPoint[L]) error {
	if len(table) > maxPoints {
		return fmt.Errorf("%s has %d points, over the limit of %d", name, len(table), maxPoints)
	}
	seen := map[CalibrationPoint[L]]int{}
	for i, p := range table {
		place := CalibrationPoint[L]{Center: p.Center, Gain: p.Gain}
		switch {
		case !(p.Center >= 10*units.KHz && p.Center <= 1000*units.GHz):
			return fmt.Errorf("%s, point %d: center %v is not a radio frequency; is its unit missing?", name, i+1, p.Center)
		case !(math.Abs(float64(p.Gain)) <= maxDecibels && math.Abs(float64(p.Level)) <= maxDecibels):
			return fmt.Errorf("%s, point %d: gain %v and level %v must be within ±%d dB", name, i+1, p.Gain, p.Level, maxDecibels)
		case seen[place] > 0:
			return fmt.Errorf("%s, point %d: point %d is also at %v and %v", name, i+1, seen[place], p.Center, p.Gain)
		}
		seen[place] = i + 1
	}
	return nil
}

func sorted[L units.DBm | units.DBFS](table []CalibrationPoint[L]) []CalibrationPoint[L] {
	return slices.SortedFunc(slices.Values(table), func(p, q CalibrationPoint[L]) int {
		return cmp.Or(cmp.Compare(p.Center, q.Center), cmp.Compare(p.Gain, q.Gain))
	})
}

// Save replaces the file at path atomically, with levels rounded to 0.01 dB. It
// refuses what LoadCalibration would, and a calibration from OnePoint or a spreadsheet.
func (c *Calibration) Save(path string) error {
	text, err := c.format()
	if err == nil {
		err = renameio.WriteFile(path, text, 0o644)
	}
	if err != nil {
		return fmt.Errorf("saving %s: %w", path, err)
	}
	return nil
}

func (c *Calibration) format() ([]byte, error) {
	if c.fromSheet {
		return nil, errors.New("the table is a spreadsheet's, which is read but never written: name a .toml file")
	}
	text := bytes.NewBufferString("# A coexistd calibration. It holds for this one radio, at this sample rate.\n")
	fmt.Fprintf(text, "version = %d\n", calibrationVersion)
	header := calibrationHeader{c.Driver, c.Serial, quantityText{c.SampleRate.String()}, c.Measured.UTC().Truncate(time.Second)}
	if err := toml.NewEncoder(text).Encode(header); err != nil {
		return nil, err
	}
	formatTable(text, "rx", "The input power that reads 0 dBFS.", c.RX)
	formatTable(text, "noise", "The whole-band level of a terminated input, without DC.", c.NoiseFloor)
	formatTable(text, "tx", "The output power of a 0 dBFS signal.", c.TX)
	// Judge the text rather than c: rounding can make two points one.
	_, err := parseCalibration(text.Bytes())
	return text.Bytes(), err
}

func formatTable[L units.DBm | units.DBFS](text *bytes.Buffer, name, meaning string, table []CalibrationPoint[L]) {
	if len(table) == 0 {
		return
	}
	fmt.Fprintf(text, "\n# %s\n%s = [\n", meaning, name)
	for _, p := range sorted(table) {
		fmt.Fprintf(text, "  { center = \"%v\", gain = \"%v\", level = \"%v\" },\n", p.Center, p.Gain, p.Level)
	}
	text.WriteString("]\n")
}
