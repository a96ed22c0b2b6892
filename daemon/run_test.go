package daemon

import (
	"context"
	"fmt"
	"path/filepath"
	"testing"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/api"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/test/harness"
)

func TestRunTakesAPolicyInGoAndIsFoundByItsConfigFile(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "host.toml")
	cfg, err := config.Parse(file, fmt.Appendf(nil, `
		radio = {device = "sim", sample_rate = "500 kHz"}
		transmit = {enabled = true, max_power = "-5 dBm", link_loss = "25 dB"}
		channel = [{name = "home", center = "2437 MHz", bandwidth = "400 kHz", limit = "-55 dBm"}]
		solver = {policy_limit = "60 s"}
		http = {listen = ""}
		storage = {dir = %q}`, t.TempDir()))
	harness.Must(t, err)

	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() {
		ended <- Run(ctx, Options{
			Load: func() (*config.Config, error) { return cfg, nil }, ConfigFile: file, Log: discard,
			Policy: func(_ context.Context, p *solver.Problem) (plan solver.Plan, _ error) {
				for _, l := range p.Links {
					plan.Links = append(plan.Links, solver.Assignment{Name: l.Name, Action: solver.Stay, Channel: "home", Power: -17})
				}
				return plan, nil
			},
		})
	}()
	defer func() {
		stop()
		harness.Must(t, <-ended)
	}()

	var found []api.LocalDaemon
	harness.Await(t, "the control socket", func() bool {
		found = api.LocalDaemons(ctx, file)
		return len(found) == 1
	})
	var target api.Target
	harness.Must(t, target.Reach(ctx, found[0]))
	client, err := api.NewClient(target)
	harness.Must(t, err)
	harness.Await(t, "the policy's power", func() bool {
		s, _, err := client.Status(ctx)
		harness.Must(t, err)
		return s.Zone != nil && len(s.Zone.Links) == 1 && s.Zone.Links[0].Power == -17
	})
}
