package host

import (
	"errors"
	"slices"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/node"
	"github.com/coexistd/coexistd/daemon/internal/radios"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/sdr/sim"
)

// An ownAir is what a simulated radio has around it: nothing but primary users.
type ownAir struct {
	air       *sim.Air
	primaries []config.Primary
}

// simulate puts a node's radio on the air.
func (a *ownAir) simulate(opts *node.Options) (err error) {
	around := opts.Config.Radio.Sim
	if a.air, opts.Open, err = radios.Alone(around, opts.Clock); err != nil {
		return err
	}
	a.primaries = around.Primaries
	return radios.Calibrate(opts.Config, opts.Open)
}

func (a *ownAir) switches() (all []status.Primary) {
	if a.air == nil {
		return nil
	}
	on := a.air.PrimariesOn()
	for _, p := range a.primaries {
		all = append(all, status.Primary{Name: p.Name, On: slices.Contains(on, p.Name)})
	}
	return all
}

// SetPrimary switches a primary user until the next reload.
func (a *ownAir) SetPrimary(name string, on bool) error {
	if a.air == nil {
		return errors.New("only a simulated radio has primary users to switch")
	}
	return a.air.SetPrimary(name, on)
}
