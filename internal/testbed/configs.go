package testbed

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/natszone"
)

// Configs loads the config of each host that a zone admits. An empty zone is the testbed's first.
func (t *Testbed) Configs(zone string) ([]*config.Config, error) {
	users, err := natszone.ReadUsers(t.UsersPath())
	if err != nil {
		return nil, err
	}
	var (
		configs []*config.Config
		errs    []error
		zones   []string
	)
	zone = cmp.Or(zone, t.Zone)
	for _, user := range users {
		if zones = append(zones, user.Zone); user.Zone == zone {
			cfg, err := config.Load(filepath.Join(t.Path(user.Name), ConfigFile))
			configs, errs = append(configs, cfg), append(errs, err)
		}
	}
	if configs == nil {
		slices.Sort(zones)
		return nil, fmt.Errorf("%s has no host in the zone %q; its zones are %q", t.dir, zone, slices.Compact(zones))
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	return configs, nil
}
