package metrics

import (
	"flag"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/units"
)

var update = flag.Bool("update", false, "rewrite the golden file")

var (
	home   = status.Channel{Name: "home", Band: units.Band{Center: 2437e6, Width: 8e6}, Limit: 2.9e7, Temperature: 5e6, Noise: 1200, Occupied: true, Age: 0.004, Listened: 0.15, Duty: 0.02, Kind: "wifi"}
	backup = status.Channel{Name: "backup", Band: units.Band{Center: 2462e6, Width: 8e6}, Limit: 2.8e7, Temperature: 1100, Noise: 1000, Age: 0.04, Listened: 0.03}
)

// transmitter is on air on home. No two of its figures are equal, so that none can pass for another.
func transmitter() status.Node {
	heard := home
	heard.Counters = status.ChannelCounters{Listened: 1.75, Checks: 14, Relapses: 15, AirTime: map[string]status.Seconds{"wifi": 0.035, "bluetooth": 0.25}}
	return status.Node{
		Name: "a-tx", Role: config.Transmitter, Link: "a",
		Device: status.Running, DeviceLabel: "HackRF One", SampleRate: 10e6, Estimated: true, Sensing: true,
		Grant:        &status.Grant{Order: status.Order{Channel: "home", Band: home.Band, Transmit: true, Power: -19.5}},
		Transmitting: true, Power: -20, Gain: 22, Rate: 27e6, NetRate: 22e6, ClockError: 0.0001, Reaction: 0.012,
		Channels: []status.Channel{heard},
		Counters: status.NodeCounters{
			Looks: 900, LateLooks: 2, Detections: 3, Overflows: 4, DeviceErrors: 5, Opens: 6,
			Expiries: 7, RefusedGrants: 8, AirTime: 9.5, DroppedSamples: 10,
		},
	}
}

// coordinator has everything that a snapshot can hold.
func coordinator() *Metrics {
	fused := home
	fused.HeardBy = []string{"a-tx", "ear"}
	m := of(status.Snapshot{
		Uptime: 12.5, Unready: reason.Text("b has no receiver"),
		Nodes: []status.Node{transmitter()},
		Zone: &status.Zone{
			Epoch: 3, Period: 0.01, Guard: 0.0002, Lacks: reason.Of(reason.OldHosts, "b-tx"),
			Channels: []status.Channel{fused, backup},
			Planning: status.Planning{Dropped: 16, Improved: 17, Repaired: 18, Fallbacks: map[string]uint64{"late": 19, "died": 20}},
			Links: []status.Link{
				{Name: "a", Channel: "home", Transmitting: true, Power: -19.5, Rate: 28e6, NetRate: 23e6},
				{Name: "b", Channel: "backup"},
			},
			Protected: []status.Protected{
				{Name: "pu", Channel: "home", Active: true, Temperature: 9e6, Margin: 5.1, Correction: 1.5, Basis: status.Measured, Measured: new(units.Decibel(4.2))},
				{Name: "far", Channel: "backup", Temperature: 2e6, Margin: 11.5, Basis: status.Unverified, Precaution: 6},
			},
			Members: []status.Member{{Name: "b-tx", Role: config.Transmitter, Link: "b", ClockError: 0.003, Trouble: reason.Text("its clock is off")}},
		},
		Fleet:     &status.Fleet{Zone: "lab", Connected: true, Candidate: true, BadMessages: 11},
		Primaries: []status.Primary{{Name: "ap", On: true}},
		Faults:    map[status.Fault]uint64{status.JournalFault: 13},
	})
	m.Solved(2 * time.Millisecond)
	m.Reacted("a-tx", 12*time.Millisecond)
	m.Decided(status.Decision{Changes: []status.Change{{Link: "a", Action: status.Start}, {Link: "b", Action: status.Move}}})
	m.Decided(status.Decision{Repaired: true, Changes: []status.Change{{Link: "a", Action: status.Lower}, {Link: "b", Action: status.Move}}})
	return m
}

func of(s status.Snapshot) *Metrics { return New(func() status.Snapshot { return s }) }

func scrape(t *testing.T, m *Metrics) string {
	t.Helper()
	response := httptest.NewRecorder()
	m.Handler().ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	if _, err := m.registry.Gather(); err != nil || response.Code != http.StatusOK {
		t.Errorf("status %d: %v", response.Code, err)
	}
	return response.Body.String()
}

// expect looks for whole lines, and for the absence of any that starts with what follows a "!".
func expect(t *testing.T, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if start, absent := strings.CutPrefix(want, "!"); absent && strings.Contains(text, "\n"+prefix+start) {
			t.Errorf("found %s", start)
		} else if !absent && !strings.Contains(text, "\n"+prefix+want+"\n") {
			t.Errorf("missing %s", want)
		}
	}
}

func TestGolden(t *testing.T) {
	const path = "testdata/coordinator.prom"
	ours := regexp.MustCompile(`(?m)^(# \w+ )?coexistd_.*\n`).FindAllString(scrape(t, coordinator()), -1)
	got := regexp.MustCompile(`(goversion|revision|version)="[^"]+"`).ReplaceAllString(strings.Join(ours, ""), `$1="any"`)
	if *update {
		if err := os.WriteFile(path, []byte(got), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile(path)
	if diff := cmp.Diff(string(want), got); err != nil || diff != "" {
		t.Errorf("%v; if the change is meant, run with -update (-want +got):\n%s", err, diff)
	}
}

func TestPromtoolAccepts(t *testing.T) {
	text := scrape(t, coordinator())
	check := exec.Command("promtool", "check", "metrics")
	check.Stdin = strings.NewReader(text)
	if out, err := check.CombinedOutput(); err != nil {
		t.Errorf("promtool, from Debian's prometheus package: %v\n%s", err, out)
	}
	for _, name := range []string{"go_goroutines", "process_open_fds"} {
		if !strings.Contains(text, "\n"+name+" ") {
			t.Errorf("missing %s", name)
		}
	}
}

func TestManualListsExactlyTheMetrics(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/metrics.md")
	if err != nil {
		t.Fatal(err)
	}
	names := func(pattern, text string) map[string]bool {
		found := map[string]bool{}
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
			found[match[1]] = true
		}
		return found
	}
	if diff := cmp.Diff(names(`# TYPE (coexistd_\w+)`, scrape(t, coordinator())), names("`(coexistd_\\w+)`", string(manual))); diff != "" {
		t.Errorf("(-exported +documented):\n%s", diff)
	}
}

func TestAHostThatDoesNotCoordinate(t *testing.T) {
	louder := home
	louder.Temperature, louder.Noise, louder.Occupied, louder.Clipped = 7e6, 900, false, true
	louder.Listened, louder.Duty, louder.Kind = 0.9, 0, ""
	monitor := status.Node{Name: "ear", Role: config.Monitor, Channels: []status.Channel{louder, backup}}
	expect(t, scrape(t, of(status.Snapshot{Nodes: []status.Node{monitor}})),
		`channel_temperature_kelvin{channel="backup"} 1100`, `channel_occupied{channel="home"} 0`, "coordinator_active 0", "!link_", "!zone_",
		"!channel_primary_kind_info", "!policy_")
	expect(t, scrape(t, of(status.Snapshot{Nodes: []status.Node{transmitter(), monitor}})),
		`channel_primary_kind_info{channel="home",kind="wifi"} 1`, `node_channel_air_time_seconds_total{channel="home",kind="wifi",node="ear"} 0`,
		`channel_temperature_kelvin{channel="home"} 7e+06`, `channel_noise_kelvin{channel="home"} 1200`,
		`channel_occupied{channel="home"} 1`, `channel_clipped{channel="home"} 1`,
		`channel_listened_ratio{channel="home"} 0.9`, `channel_primary_duty_ratio{channel="home"} 0.02`,
		`link_power_dbm{link="a"} -20`, `link_net_capacity_bps{link="a"} 2.2e+07`, `link_channel_info{channel="home",link="a"} 1`)
}

// Under a coordinator of an older release, only the nodes can tell.
func TestANodeTellsWhatItsZoneLacks(t *testing.T) {
	node := transmitter()
	expect(t, scrape(t, of(status.Snapshot{Nodes: []status.Node{node}})), "protection_lacking 0")
	node.Lacks = reason.Of(reason.OldCoordinator)
	expect(t, scrape(t, of(status.Snapshot{Nodes: []status.Node{node}})), "protection_lacking 1")
}

func TestSeriesStartAtZero(t *testing.T) {
	m := of(status.Snapshot{Nodes: []status.Node{{Name: "n", Role: config.Transmitter, Link: "a", Device: status.Absent}}})
	expect(t, scrape(t, m),
		`handovers_total{link="a"} 0`, `decisions_total{action="mute",link="a"} 0`, `reaction_time_seconds_count{node="n"} 0`,
		"solve_duration_seconds_count 0", `faults_total{kind="reload"} 0`, `device_state{node="n",state="absent"} 1`,
		`link_transmitting{link="a"} 0`, `link_power_watts{link="a"} 0`, "!link_power_dbm", "!link_gain_db", "!link_channel_info")
}

func TestASilentTransmitterOverridesItsGrant(t *testing.T) {
	node := transmitter()
	node.Transmitting = false
	zone := &status.Zone{Links: []status.Link{{Name: "a", Channel: "home", Transmitting: true, Power: -5, Rate: 1e6}}}
	expect(t, scrape(t, of(status.Snapshot{Nodes: []status.Node{node}, Zone: zone})),
		`link_capacity_bps{link="a"} 0`, `link_net_capacity_bps{link="a"} 0`, "!link_power_dbm")
}

func TestNamesStayText(t *testing.T) {
	node := transmitter()
	node.Link, node.DeviceLabel = "a\"} 1\nforged{\\", "\xff"
	expect(t, scrape(t, of(status.Snapshot{Nodes: []status.Node{node}})), `link_power_dbm{link="a\"} 1\nforged{\\"} -20`)
}

func TestLinksThatComeAndGoAreForgotten(t *testing.T) {
	m := of(status.Snapshot{Nodes: []status.Node{transmitter()}})
	var scraping sync.WaitGroup
	scraping.Go(func() { scrape(t, m) })
	for i := range maxTallies + 10 {
		m.Decided(status.Decision{Changes: []status.Change{{Link: fmt.Sprint(i), Action: status.Start}, {Link: "a", Action: status.Move}}})
	}
	scraping.Wait()
	expect(t, scrape(t, m), fmt.Sprint(`handovers_total{link="a"} `, maxTallies+10), `!handovers_total{link="4`)
	if len(m.tallies) != maxTallies {
		t.Errorf("%d links are remembered", len(m.tallies))
	}
}
