// Package daemon runs coexistd: a host's config on its radio with [Run], or a
// scenario on simulated air with a [Simulation]. Package config loads both.
package daemon

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"os"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/host"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/solver"
)

// A Policy is the user's own way to make a plan. Whatever it returns is checked and
// repaired. If it fails, panics, or outlasts its context, the default policy answers.
type Policy = func(context.Context, *solver.Problem) (solver.Plan, error)

// Options say what Run runs.
type Options struct {
	// Load reads the config: at the start, and after each value from Reload, which is optional.
	Load   func() (*config.Config, error)
	Reload <-chan os.Signal
	// ConfigFile, which is optional, is the file that Load reads. Given that
	// file, commands such as "coexistd mute" find this daemon whatever it holds by then.
	ConfigFile string
	// Policy, if set, makes the plans in place of the config's.
	Policy Policy
	// Log is slog's default if nil, here and in this package's other types.
	Log *slog.Logger
}

// Run serves one host until ctx ends. When it returns, the radio is silent.
func Run(ctx context.Context, opts Options) error {
	if opts.Load == nil {
		return errors.New("there is no config to run: Options.Load is nil")
	}
	opts.Log = cmp.Or(opts.Log, slog.Default())
	return host.Serve(ctx, host.Options(opts))
}

// Checked is what Check has found out about a config that can run.
type Checked struct {
	// Warnings say what is allowed, but probably not meant.
	Warnings []string
	// Calibration is the table that the config names, if any.
	Calibration *sdr.Calibration
}

// Check makes the checks that Run starts with: all that can be known without
// the radio or the network. It passes over files that this user may not read.
func Check(cfg *config.Config) (Checked, error) {
	c, err := host.Preflight(cfg)
	if err != nil {
		return Checked{}, err
	}
	return Checked{c.Warnings, c.Table}, nil
}
