package sdr

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/coexistd/coexistd/units"
)

func loadSheet(t *testing.T, text string) (*Calibration, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "table.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return LoadCalibration(path)
}

func TestCalibrationsFromASpreadsheet(t *testing.T) {
	rx, tx := []CalibrationPoint[units.DBm]{{2422e6, 24, -37.5}}, []CalibrationPoint[units.DBm]{{2422e6, 0, -29}}
	for text, want := range map[string]Calibration{
		"freq_mhz,gain_db,level_dbm\r\n2422,24,-37.5\r\n":                               {RX: rx},
		"\ufeffBench 2;;\nGain;Frequency (GHz);Full scale [dBm]\n24;2,422;\u221237,5\n": {RX: rx},
		"center\tTX gain\tlevel\tnotes\n2422 MHz\t0 dB\t-29 dBm\twarm\n":                {TX: tx},
		"freq_hz,gain,rx_dbm,tx_dbm\n2.422E+09,24,-37.5,\n2422000000,0,,-29\n":          {RX: rx, TX: tx},
		"table,freq_mhz,gain_db,level\nRX,2422,24,-37.5 dBm\ntransmit,2422,0,-29 dBm\n": {RX: rx, TX: tx},
	} {
		if got, err := loadSheet(t, text); err != nil || !slices.Equal(got.RX, want.RX) || !slices.Equal(got.TX, want.TX) {
			t.Errorf("%q: got %+v, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"freq,gain,level_dbm\n2422,24,-37\n":                      "is its unit missing",
		"freq_mhz,gain,level\n2422,24,-37\n":                      `line 2: level: "-37" has no unit`,
		"freq_mhz,level_dbm\n2422,-37\n":                          "no column for the gain",
		"freq_mhz,gain,power_dbm\n2422,24,-37\n":                  `unknown column "power_dbm"`,
		"freq_mhz,gain,level_dbm\n2422,0,-30\n2422,10,-20\n":      `"tx_dbm"`,
		"freq_mhz;gain;level_dbm\n2,422;24;-37\n":                 "ambiguous",
		"freq_mhz,gain,rx_dbm,serial\n2422,0,-9,a\n2442,0,-9,b\n": "line 3: the driver, serial",
	} {
		if _, err := loadSheet(t, text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestASpreadsheetIsHeldToWhatItSays(t *testing.T) {
	c, err := loadSheet(t, "freq_mhz,gain,noise_dbfs,sample_rate_mhz\n2422,24,-50,10\n")
	if err != nil {
		t.Fatal(err)
	}
	radio := Info{Driver: "uhd", Serial: "1", SampleRate: 10e6, RXGain: 24}
	if err := c.Check(radio); err != nil {
		t.Error(err)
	}
	if radio.SampleRate = 20e6; c.Check(radio) == nil {
		t.Error("another rate passes")
	}
	if err := c.Save(filepath.Join(t.TempDir(), "table.csv")); !strings.Contains(fmt.Sprint(err), "spreadsheet") {
		t.Errorf("saving over it: %v", err)
	}
}
