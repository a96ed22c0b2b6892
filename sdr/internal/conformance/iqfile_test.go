package conformance_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/internal/conformance"
	"github.com/coexistd/coexistd/sdr/iqfile"
	"github.com/coexistd/coexistd/units"
)

func TestIQFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "silence.cs16")
	check(t, os.WriteFile(path, make([]byte, 1<<16), 0o600))
	conformance.Run(t, func(*testing.T) conformance.Rig {
		clock := new(soloClock)
		return conformance.Rig{
			Clock: clock, Rate: 2 * units.MHz, Duplex: sdr.ReceiveOnly,
			Open: func(s sdr.Settings) (sdr.Device, error) {
				return iqfile.OpenDevice(path, iqfile.Hints{Rate: s.SampleRate, Center: conformance.Home}, clock, true)
			},
		}
	})
}
