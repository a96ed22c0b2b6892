package figure

import (
	"bytes"
	"encoding/csv"
	"math"
	"strconv"
	"strings"

	"github.com/google/renameio/v2"
)

// Number returns the cell of a number, to six digits. It is empty for NaN.
func Number(x float64) string {
	if math.IsNaN(x) {
		return ""
	}
	if math.Abs(x) >= 1e6 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', 6, 64)
}

// Text returns the cell of a user's text, which no spreadsheet will take for a formula.
func Text(text string) string {
	if strings.IndexAny(strings.TrimSpace(text), "=+-@") == 0 {
		return "'" + text
	}
	return text
}

// WriteCSV writes a whole file or none.
func WriteCSV(path string, rows [][]string) error {
	var out bytes.Buffer
	if err := csv.NewWriter(&out).WriteAll(rows); err != nil {
		return err
	}
	return renameio.WriteFile(path, out.Bytes(), 0o644)
}
