package pagetest

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"

	"github.com/coexistd/coexistd/daemon/internal/web/webtest"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

// showsSignal waits for a channel's waterfall to have the stand-in's narrow signal, or to lack it.
func (p *tab) showsSignal(panel int, want bool) {
	p.t.Helper()
	p.until(`((canvas) => {
		if (!canvas) return false;
		const row = new Uint32Array(canvas.getContext("2d").getImageData(0, 0, 256, 1).data.buffer);
		return row[200] !== 0 && (row[64] !== row[200]) === %v;
	})($("#spectrum .panel:nth-child(%d) .waterfall canvas"))`, want, panel)
}

func TestOneHost(t *testing.T) {
	d := webtest.Start(t, webtest.OneHost(), webtest.Options{})
	d.Decided(webtest.Decision(1, 2))
	p := open(t, d.URL)
	p.shows("#connection", "Live")
	p.shows("#tiles", "Present", "1 of 1", "on home, heard by bench", "24.0 Mbit/s", "20.0 Mbit/s with quiet periods", "1.0 dB", "modelled at pu")
	p.shows("#links", "uplink", "home", "−12.0 dBm", "24.0 Mbit/s", "20.0 Mbit/s", "limit at pu on home")
	p.shows("#protected", "pu", "modelled", "1.0 dB", "230 kK (−76.0 dBm)")
	p.shows("#temperature", "40 kK (−83.5 dBm)", "Limit 290 kK (−74.9 dBm)", "Listened to 16%", "on about 0.4% of the time", "backup")
	p.until(`!/measured|unverified|above the limit/i.test($("main").innerText)`)
	p.shows("#decisions", "primary user on home", "−5.0 → −12.0 dBm on home", "limit at pu on home")
	p.showsSignal(1, true)
	p.showsSignal(2, false)
	p.hides("#map", "#node-choice", "[role=switch]", ".estimate", ".notice")
	p.fits("host")

	later := webtest.Decision(2, 2)
	later.Cause = "home is clear"
	d.Decided(later)
	p.shows(".decision:first-child", "home is clear")
	p.until(`document.querySelectorAll(".decision").length === 2`)

	downloads := t.TempDir()
	behavior := cdpbrowser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: downloads}
	if _, err := chromedp.CallBrowser(p.ctx, cdpbrowser.SetDownloadBehavior, behavior); err != nil {
		t.Fatal(err)
	}
	p.click(".decision a")
	for deadline := time.Now().Add(patience); ; time.Sleep(30 * time.Millisecond) {
		text, _ := os.ReadFile(filepath.Join(downloads, "problem-2.json"))
		if _, err := solver.ParseProblem(text); err == nil {
			break
		} else if time.Now().After(deadline) {
			t.Fatal("the downloaded problem:", err)
		}
	}
}

// says waits for the spectrum and the temperature to give a channel the same state.
func (p *tab) says(panel int, state string) {
	p.t.Helper()
	for _, plot := range []string{"#spectrum", "#temperature"} {
		p.until(`$("%s .panel:nth-child(%d) .tag")?.textContent === %q`, plot, panel, state)
	}
}

func TestAPrimaryUserThatOnlyAMonitorHears(t *testing.T) {
	d := webtest.Start(t, webtest.Monitored(), webtest.Options{})
	decision := webtest.Decision(1, 1)
	d.Change(func(s *status.Snapshot) { // as many as the demo has
		s.Zone.Links, decision.Changes = slices.Repeat(s.Zone.Links, 5), slices.Repeat(decision.Changes, 5)
	})
	d.Decided(decision)
	p := open(t, d.URL)
	p.says(1, "occupied")
	p.says(2, "clear")
	p.shows("#spectrum", "not heard by this node")
	p.shows("#temperature", "heard by shelf", "above the limit is the primary user's own signal")
	p.shows("#notices", "The zone lacks protection", "upgrade attic")
	p.shows(".tile.bad", "−2.5 dB", "measured at pu")
	p.shows(".margin:first-child .good", "modelled", "1.0 dB")
	p.shows(".margin:first-child .bad", "measured", "−2.5 dB")
	p.shows(".margin:last-child", "unverified", "6.0 dB kept in hand")
	p.hides(".margin:last-child .good")
	p.fitsLaptop()

	const plot = `$("#temperature canvas").toDataURL()`
	p.until(`(window.inKelvin = %s) && ($("#unit").value = "dBm") && $("#unit").dispatchEvent(new Event("change"))`, plot)
	p.until(`%s !== inKelvin`, plot)
	p.fits("monitored")

	d.Change(func(s *status.Snapshot) { *s.Zone.Protected[0].Measured, s.Zone.Channels[0].HeardBy = 2, nil })
	p.shows("#tiles", "Unverified", "6.0 dB kept in hand at tv", "Presumed")
	p.shows("#temperature", "No node hears a primary user")
}

func TestKindsAndTheUsersOwnPolicy(t *testing.T) {
	state, decision := webtest.OneHost(), webtest.Decision(1, 1)
	state.Zone.Links, decision.Changes = slices.Repeat(state.Zone.Links, 5), slices.Repeat(decision.Changes, 5)
	state.Zone.Channels[0].Kind = "wifi"
	state.Nodes[0].Channels[0].Counters = status.ChannelCounters{Listened: 10, AirTime: map[string]status.Seconds{"wifi": 0.04, "bluetooth": 2.5}}
	state.Zone.Planning = status.Planning{Repaired: 1, Fallbacks: map[string]uint64{"late": 2, "died": 1, "nonsense": 0}}
	decision.Repaired, decision.Repairs = true, slices.Repeat([]string{"<b>uplink</b> was lowered from -5 dBm to -12 dBm"}, 5)
	d := webtest.Start(t, state, webtest.Options{})
	d.Decided(decision)
	p := open(t, d.URL)
	p.until(`$("#tiles h2")?.textContent === "Primary user: Wi-Fi"`)
	p.shows("#temperature", "Primary user (Wi-Fi) heard by bench", "Bluetooth 25%, Wi-Fi 0.4%")
	p.shows("#decisions", "Your policy: 3 fallbacks, 1 plan repaired", "Repaired: <b>uplink</b> was lowered", "and 3 more")
	p.fitsLaptop()

	later := webtest.Decision(2, 1)
	later.Fallback = "the policy gave no answer in 500ms"
	d.Decided(later)
	p.shows(".decision:first-child", "The default solver answered: the policy gave no answer in 500ms")
	p.fits("policy")
}

func TestANodeThatOnlyItsGrantTells(t *testing.T) {
	p := open(t, webtest.Start(t, webtest.HiddenFromNode(), webtest.Options{}).URL)
	p.says(1, "occupied")
	p.says(2, "not heard here")
	p.shows("#tiles", "Present", "says the coordinator")
	p.shows("#notices", "The zone lacks protection", "older hosts")
}

func TestABackupThatIsSeldomLookedAt(t *testing.T) {
	state := webtest.OneHost()
	state.Nodes[0].Channels[1].Age = 14
	p := open(t, webtest.Start(t, state, webtest.Options{}).URL)
	p.shows("#spectrum .panel:nth-child(1)", "8 MHz at 2437 MHz")
	p.shows("#spectrum .panel:nth-child(2)", "14 s ago")
}

func TestTheMuteAndALostConnection(t *testing.T) {
	d := webtest.Start(t, webtest.OneHost(), webtest.Options{})
	p := open(t, d.URL)
	p.click("#mute")
	p.shows("#notices", "Muted by the operator", "bench may still be transmitting")
	d.Change(webtest.Silence("muted by the operator"))
	p.shows("#notices", "transmits nothing")
	p.shows("#links", "muted by the operator")
	p.fits("muted")
	p.click("#unmute")
	p.hides(".notice")
	if d.Snapshot().OperatorMute {
		t.Error("the daemon is still muted")
	}

	d.Stop()
	p.shows("#notices", "Connection lost", "may still be on air")
	p.click("#mute")
	p.shows("#notices", "The mute reports a failure", "does not answer")
	p.fits("lost")

	// The daemon comes back, younger than the page's plots and with another name for its node.
	state := webtest.OneHost()
	state.Uptime, state.Nodes[0].Name, state.Nodes[0].Channels[0].Occupied = 1, "renamed", false
	webtest.Start(t, state, webtest.Options{Listener: webtest.Listen(t, d.Address), MuteError: errors.New("the disk is full")})
	p.shows("#identity", "renamed")
	p.showsSignal(1, false)
	p.click("#mute")
	p.shows("#notices", "The disk is full")
}

func TestACoordinatorWithoutARadio(t *testing.T) {
	d := webtest.Start(t, webtest.Coordinator(), webtest.Options{})
	d.Decided(webtest.Decision(1, 2))
	p := open(t, d.URL)
	p.shows("#identity", "coordinator of zone lab")
	p.shows("#radios", "desk", "in service", "its sensing is stale")
	p.until(`["uplink", "pu", "shelf"].every((name) => [...document.querySelectorAll("#map text")].some((e) => e.textContent === name))`)
	p.hides("#spectrum", "#mute")
	p.fits("coordinator")

	d.Change(func(s *status.Snapshot) { s.Zone = &status.Zone{} })
	p.shows("#radios", "No node has joined")
	p.shows("#temperature", "No channel is being sensed")
	d.Change(func(s *status.Snapshot) { s.Zone = nil })
	p.shows("#identity", "standby coordinator")
}

func TestAFleetsNodeSeenFromAnotherHost(t *testing.T) {
	state := webtest.FleetNode()
	state.Nodes[0].Estimated = true
	d := webtest.Start(t, state, webtest.Options{Peer: "192.0.2.7"})
	p := open(t, d.URL)
	p.shows("#links", "uplink", "−12.0 dBm", "estimate")
	p.shows("#spectrum", "estimate")
	p.shows("#temperature", "estimate", "40 kK")
	p.shows("#notices", "View only", "need authentication")
	p.until(`$("#mute").disabled`)
	p.hides("#protected", "#decisions", "#map")
	p.fits("node")

	d.Change(func(s *status.Snapshot) {
		webtest.Silence("radio fault: the device was unplugged")(s)
		n := &s.Nodes[0]
		n.Device, n.Grant, n.Counters.DeviceErrors = status.Failed, nil, 3
		s.Faults = map[status.Fault]uint64{status.JournalFault: 2}
	})
	p.shows("#notices", "The radio of bench has failed", "the device was unplugged", "2 failures in writing the journal")
	p.shows("#radios", "failed", "3 device errors")
	p.shows("#spectrum", "No spectrum")
	p.shows("#tiles", "Unknown")
	p.fits("fault")
}

func TestTheChoiceOfNode(t *testing.T) {
	state := webtest.OneHost()
	other := webtest.OneHost().Nodes[0]
	other.Name, other.Link, other.Channels[0].Occupied, other.Channels[1].Occupied = "a&b c", "other", false, true
	state.Nodes = append(state.Nodes, other)
	p := open(t, webtest.Start(t, state, webtest.Options{}).URL)
	p.showsSignal(1, true)
	p.until(`($("#node").value = %q) && $("#node").dispatchEvent(new Event("change"))`, other.Name)
	p.showsSignal(2, true)
	p.showsSignal(1, false)
}

func TestNamesStayText(t *testing.T) {
	const markup = `<b id=injected>'&amp;</b>WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWW`
	state, decision := webtest.OneHost(), webtest.Decision(1, 1)
	state.Nodes[0].Position, state.Primaries = &units.Position{}, []status.Primary{{Name: "pu", Position: &units.Position{X: 5}}, {Name: "home"}}
	decision.Problem = nil
	d := webtest.Start(t, renamed(t, state, markup), webtest.Options{})
	d.Decided(renamed(t, decision, markup))

	p := open(t, d.URL)
	for _, part := range []string{"#controls", "#tiles", "#links", "#radios", "#protected", "#decisions", "#spectrum", "#temperature"} {
		p.shows(part, markup)
	}
	p.until(`$("#map title").textContent.includes(%q) && !$("#injected")`, markup)
	p.click("[role=switch]")
	p.until(`$("[role=switch]").ariaChecked === "true"`)
	p.fits("names")
}

// renamed puts a prefix before each of the stand-in's names.
func renamed[T any](t *testing.T, value T, prefix string) (result T) {
	text, err := json.Marshal(value)
	var pairs []string
	for _, name := range []string{"bench", "uplink", "home", "pu", "limit at", "primary user", "stand-in"} {
		pairs = append(pairs, fmt.Sprintf(`:"%s`, name), fmt.Sprintf(`:"%s%s`, prefix, name))
	}
	if err := errors.Join(err, json.Unmarshal([]byte(strings.NewReplacer(pairs...).Replace(string(text))), &result)); err != nil {
		t.Fatal(err)
	}
	return result
}
