package host

import (
	"fmt"
	"strings"
	"testing"

	"github.com/coexistd/coexistd/config"
)

func TestACostlyRetuneIsWarnedOf(t *testing.T) {
	for _, c := range []struct{ device, home, want string }{
		{"driver=uhd", "a", `channel "c" is 163 MHz from "a"`},
		{"type = b200, serial=31E9A2B", "c", `channel "a" is 163 MHz from "c"`},
		{"driver=remote,remote:driver=uhd", "a", `channel "c" is 163 MHz from "a"`},
		{"driver=uhd", "b", ""},
		{"driver=uhd,type=x300", "a", ""},
		{"driver=hackrf", "a", ""},
	} {
		cfg, err := config.Parse("test.toml", fmt.Appendf(nil, `
node = { home = %q }
radio = { device = %q }
channel = [
  { name = "a", center = "2437 MHz", bandwidth = "8 MHz", limit = "-55 dBm" },
  { name = "b", center = "2537 MHz", bandwidth = "8 MHz", limit = "-55 dBm" },
  { name = "c", center = "2600 MHz", bandwidth = "8 MHz", limit = "-55 dBm" },
]`, c.home, c.device))
		if err != nil {
			t.Fatal(err)
		}
		checked, err := Preflight(cfg)
		if err != nil {
			t.Fatal(err)
		}
		said := strings.Join(checked.Warnings, "\n")
		if !strings.Contains(said, c.want) || strings.Count(said, "calibrates itself") != min(len(c.want), 1) {
			t.Errorf("%s at home on %q: the warnings are %q, want %q", c.device, c.home, said, c.want)
		}
	}
}
