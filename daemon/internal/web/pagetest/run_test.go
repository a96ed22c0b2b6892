package pagetest

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"testing"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon"
	"github.com/coexistd/coexistd/internal/lifecycle"
	"github.com/coexistd/coexistd/test/harness"
)

const simulatedHost = `
radio = {device = "sim", sample_rate = "2 MHz"}
channel = [{name = "home", center = "2437 MHz", bandwidth = "1 MHz", limit = "-55 dBm"}]
sim.primary = [{name = "access-point", channel = "home", power = "-70 dBm", kind = "continuous"}]
http.listen = %q
storage.dir = %q
`

func TestTheSwitchOfASimulatedHost(t *testing.T) {
	address := harness.FreeAddress(t)
	text := fmt.Appendf(nil, simulatedHost, address, t.TempDir())
	load := func() (*config.Config, error) { return config.Parse("host.toml", text) }
	_, err := load()
	harness.Must(t, err)
	harness.Run(t, lifecycle.Func(func(ctx context.Context) error {
		return daemon.Run(ctx, daemon.Options{Load: load, Log: slog.New(slog.DiscardHandler)})
	}))
	harness.Await(t, "the daemon", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})

	p := open(t, "http://"+address)
	p.shows("#identity", "simulated air")
	p.shows("#tiles", "Present")
	p.click("[role=switch]")
	p.shows("#tiles", "None heard")
	p.click("[role=switch]")
	p.shows("#tiles", "Present")
}
