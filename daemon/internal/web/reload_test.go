//go:build cgo

package web_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/coexistd/coexistd/internal/api"
	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/test/standin"
)

func TestAReloadWaitsForTheRadiosVerdict(t *testing.T) {
	radio := standin.USRP(t, standin.Options{})
	listening := func(device, antenna string) string {
		return fmt.Sprintf(`radio = {device = %q, sample_rate = "2 MHz", rx_antenna = %q}
			channel = [{name = "home", center = "2437 MHz", bandwidth = "1 MHz", limit = "-55 dBm"}]`, device, antenna)
	}
	d := harness.NewDaemon(t, listening(radio.Args(), "RX2"), radio.Env()...).Start()
	d.AwaitStatus("/readyz", http.StatusOK)
	client := connect(t, api.Target{URL: d.Address})

	d.Configure(listening(radio.Args(), "nonesuch"))
	_, err := client.Reload(t.Context())
	expectError(t, err, "the old one is back in force")
	expectError(t, err, "nonesuch")
	d.AwaitStatus("/readyz", http.StatusOK)

	// A radio that is absent refuses nothing, and may yet come.
	d.Configure(listening(radio.Args()+",serial=absent", "RX2"))
	reloaded, err := client.Reload(t.Context())
	if err != nil || !strings.Contains(strings.Join(reloaded.Warnings, "\n"), "the radio is not open") {
		t.Errorf("got %q, %v", reloaded.Warnings, err)
	}
	d.Stop()
}
