//go:build cgo && slow

package conformance_test

import (
	"testing"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/internal/conformance"
	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

// TestSoapyRemote is slow because a server takes up to 200 ms to close each stream.
func TestSoapyRemote(t *testing.T) {
	for name, s := range map[string]standIn{
		"HackRF":  {radio: standin.HackRF, duplex: sdr.HalfDuplex, rate: 8 * units.MHz, remote: true},
		"USRP":    {radio: standin.USRP, duplex: sdr.FullDuplex, rate: 2 * units.MHz, remote: true},
		"RTLSDR":  {radio: standin.RTLSDR, duplex: sdr.ReceiveOnly, rate: 2048 * units.KHz, below: 1500 * units.MHz, remote: true},
		"Unknown": {radio: standin.USRP, options: standin.Options{Simple: true}, duplex: sdr.FullDuplex, rate: 2 * units.MHz, remote: true},
	} {
		t.Run(name, func(t *testing.T) {
			if standin.Isolate(t) {
				conformance.Run(t, s.rig)
			}
		})
	}
}
