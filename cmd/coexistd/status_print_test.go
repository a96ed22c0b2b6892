package main

import (
	"regexp"
	"strings"
	"testing"

	"github.com/coexistd/coexistd/internal/status"
)

func TestStatusNamesKindsAndThePolicysTrouble(t *testing.T) {
	home := status.Channel{Name: "home", Occupied: true, Kind: "wifi", Counters: status.ChannelCounters{
		Listened: 10, AirTime: map[string]status.Seconds{"bluetooth": 2.5, "wifi": 0.04},
	}}
	for want, planning := range map[string]status.Planning{
		`ready\.\n\nNODE`:                      {},
		`no failure or repair`:                 {Fallbacks: map[string]uint64{"late": 0}},
		`solver answered: died 1, late 3\.`:    {Fallbacks: map[string]uint64{"late": 3, "nonsense": 0, "died": 1}},
		`your policy that were repaired: 2\. `: {Repaired: 2, Fallbacks: map[string]uint64{"late": 0}},
	} {
		var out strings.Builder
		if err := printStatus(&out, status.Snapshot{
			Nodes: []status.Node{{Name: "bench", Channels: []status.Channel{home, {Name: "backup"}}}},
			Zone:  &status.Zone{Channels: []status.Channel{home}, Planning: planning},
		}); err != nil {
			t.Fatal(err)
		}
		for _, want := range []string{want, `\nhome .* occupied \(wifi\) `, `OPENED\nhome +wifi 0.4%, bluetooth 25%\n$`} {
			if !regexp.MustCompile(want).MatchString(out.String()) {
				t.Errorf("no %q in\n%s", want, &out)
			}
		}
	}
}
