package textfile

import (
	"fmt"
	"strings"
	"testing"
)

// figures returns a sheet's header, and the quantities in all but its first column.
func figures(text string) (string, error) {
	s, err := ParseSheet([]byte(text))
	if err != nil {
		return "", err
	}
	all := s.Header.Cells[1:]
	for _, row := range s.Rows {
		for _, cell := range row.Cells[1:] {
			quantity, err := s.Quantity(cell, "u")
			if err != nil {
				return "", err
			}
			all = append(all, quantity)
		}
	}
	return strings.Join(all, "|"), nil
}

func TestSheetsAsSpreadsheetsSaveThem(t *testing.T) {
	for _, text := range []string{
		",a,b\nx,2412,-4.5\n",
		";a;b\nx;2412;-4,5",
		"sep=;\nname;a;b\nx;2.412;-4,5\n",
		"\ta\tb\nx\t2\u202f412\t-4,5\n",
		`"","a","b"` + "\n" + `"x","2,412","-4.5"`,
		",a,b\nx,2412,\"-4,5\"\n",
		"Lab 3,,,\n,,,\n, a , b,\n\nx, 2412u ,-4.5\u00a0u,\nMeasured in May,,,\n",
		"# by hand, in May\n,,a,,b\n,x,2412,,-4.5\n",
	} {
		if got, err := figures(text); got != "a|b|2412 u|-4.5 u" {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
}

func TestARowOfUnitsJoinsTheHeader(t *testing.T) {
	if got, err := figures("site,freq,Bu\u0308ro\n-,MHz,[dB]\nx,2412,4\n"); got != "freq (MHz)|Büro (dB)|2412 u|4 u" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestSheetsThatCannotBeTrusted(t *testing.T) {
	for text, want := range map[string]string{
		"":                          "no table",
		"a b\n1 2\n":                "no table",
		";a\nx;2,412\n":             "ambiguous",
		";a;b;c\nx;2.412;1,5;1.5\n": "ambiguous",
		",a,b\nx,1\n":               "line 2 has 2 cells",
		",a,b\nx,1,2\ny,1,2\nz;1;2": "line 4 has 1 cells",
		",a\nx,25,5\n":              `line 2: "5" is in a column`,
		",a\nx,\"1\ny,2\n":          "line 2: ",
		",a\nx,#REF!\n":             "not a number",
		",a\nx,1.2.3\n":             "not a number",
		",a\nx,25 30\n":             "not a number",
		strings.Repeat("a,", 3000) + strings.Repeat("\nb,1", 3000): "limit",
	} {
		if got, err := figures(text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.40q: got %q and %v, want %q", text, got, err, want)
		}
	}
}

func FuzzSheet(f *testing.F) {
	f.Add("Title\n;a;b\nx;2.412;\"-4,5\"\n")
	f.Fuzz(func(t *testing.T, text string) {
		s, err := ParseSheet([]byte(text))
		if err != nil {
			return
		}
		for _, row := range s.Rows {
			if len(row.Cells) != len(s.Header.Cells) {
				t.Errorf("line %d has %d cells under %d", row.Line, len(row.Cells), len(s.Header.Cells))
			}
			_, _ = s.Quantity(row.Cells[len(row.Cells)-1], "dB")
		}
	})
}
