package web_test

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/coexistd/coexistd/daemon/internal/web/webtest"
	"github.com/coexistd/coexistd/internal/api"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/solver"
)

type reply struct {
	code   int
	header http.Header
	body   string
}

// ask sends a request such as "GET /metrics", with headers in pairs of name and value.
func ask(t *testing.T, d *webtest.Daemon, line, body string, headers ...string) reply {
	t.Helper()
	method, path, _ := strings.Cut(line, " ")
	request, err := http.NewRequestWithContext(t.Context(), method, d.URL+path, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	request.Host, request.Close = request.Header.Get("Host"), true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close() //nolint:errcheck // only read
	text, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return reply{response.StatusCode, response.Header, string(text)}
}

func (r reply) expect(t *testing.T, code int, part string) {
	t.Helper()
	if r.code != code || !strings.Contains(r.body, part) {
		t.Errorf("got %d %.300s\nwant %d with %q", r.code, r.body, code, part)
	}
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %.300s", err, text)
	}
	return value
}

func get[T any](t *testing.T, d *webtest.Daemon, path string) T {
	t.Helper()
	r := ask(t, d, "GET /api/v1"+path, "")
	r.expect(t, http.StatusOK, "")
	return decode[T](t, r.body)
}

func oneHost(t *testing.T) *webtest.Daemon {
	return webtest.Start(t, webtest.OneHost(), webtest.Options{})
}

func TestStatusIsTheSnapshot(t *testing.T) {
	got, want := get[status.Snapshot](t, oneHost(t), "/status"), webtest.OneHost()
	want.Uptime = got.Uptime
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestProbesAndMetrics(t *testing.T) {
	d := oneHost(t)
	ask(t, d, "GET /metrics", "").expect(t, 200, "coexistd_up")
	ask(t, d, "GET /readyz", "").expect(t, 200, "ok")
	d.Change(func(s *status.Snapshot) { s.Unready = reason.Text("no radio") })
	ask(t, d, "GET /readyz", "").expect(t, 503, "no radio")
	ask(t, d, "GET /healthz", "").expect(t, 200, "ok")
	d.Change(func(s *status.Snapshot) { s.Unhealthy = reason.Text("stalled") })
	ask(t, d, "GET /healthz", "").expect(t, 503, "stalled")
}

func TestMistakesGetJSONErrors(t *testing.T) {
	d := oneHost(t)
	for _, c := range []struct {
		line, body string
		code       int
		says       string
	}{
		{"GET /api/v2/status", "", 404, "no endpoint"},
		{"GET /api/v1/mute", "", 405, "takes POST"},
		{"DELETE /api/v1/status", "", 405, "takes GET"},
		{"GET /api/v1/spectra?node=other", "", 404, `no node "other"`},
		{"GET /api/v1/history?node=other", "", 404, `no node "other"`},
		{"GET /api/v1/events?topics=gossip", "", 400, `no topic "gossip"`},
		{"GET /api/v1/decisions/-1", "", 400, "serial number"},
		{"GET /api/v1/decisions/7/problem", "", 404, "coexistd journal"},
		{"POST /api/v1/primary", `{"name": "pu"}`, 400, "must be like"},
		{"POST /api/v1/primary", `{"name": "pu", "on": true} x`, 400, "must be like"},
		{"POST /api/v1/primary", `{"name": "pu", "on": true}`, 404, "no simulated primary user"},
		{"POST /api/v1/primary", strings.Repeat(" ", 5000), 413, "over the limit"},
	} {
		r := ask(t, d, c.line, c.body)
		if says := decode[api.Error](t, r.body).Message; r.code != c.code || !strings.Contains(says, c.says) {
			t.Errorf("%s: got %d %q, want %d with %q", c.line, r.code, says, c.code, c.says)
		}
	}
	if d.Snapshot().OperatorMute {
		t.Error("a GET has muted the daemon")
	}
}

func TestChangesAnswerWithTheNewStatus(t *testing.T) {
	state := webtest.OneHost()
	state.Primaries = []status.Primary{{Name: "../a b"}}
	d := webtest.Start(t, state, webtest.Options{})
	ask(t, d, "POST /api/v1/mute", "").expect(t, 200, `"operator_mute":true`)
	ask(t, d, "POST /api/v1/unmute", "").expect(t, 200, `"operator_mute":false`)
	ask(t, d, "POST /api/v1/primary", `{"name": "../a b", "on": true}`).expect(t, 200, `"on":true`)

	d = webtest.Start(t, state, webtest.Options{MuteError: errors.New("muted, but the disk is full")})
	ask(t, d, "POST /api/v1/mute", "").expect(t, 500, "the disk is full")
}

func TestAProblemCanBeReplayed(t *testing.T) {
	d, decision := oneHost(t), webtest.Decision(1, 3)
	d.Decided(decision)
	if list := get[api.Decisions](t, d, "/decisions").Decisions; len(list) != 1 || !list[0].Replayable || list[0].Problem != nil {
		t.Errorf("the list is %+v", list)
	}
	if whole := get[status.Decision](t, d, "/decisions/1"); whole.Problem == nil || whole.Plan == nil {
		t.Errorf("the decision is not whole: %+v", whole)
	}
	problem, err := solver.ParseProblem([]byte(ask(t, d, "GET /api/v1/decisions/1/problem", "").body))
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(decision.Problem.Links, problem.Links); diff != "" {
		t.Error(diff)
	}
}

func TestFewLargeProblemsAreKept(t *testing.T) {
	d, large := oneHost(t), webtest.Decision(0, 1000)
	for range 300 {
		large.Serial++
		d.Decided(large)
	}
	list := get[api.Decisions](t, d, "/decisions").Decisions
	if len(list) != 200 || list[0].Serial != 101 {
		t.Fatalf("%d decisions are listed, from %d", len(list), list[0].Serial)
	}
	for _, listed := range list {
		if want := listed.Serial > 298; listed.Replayable != want {
			t.Errorf("decision %d: replayable is %v", listed.Serial, listed.Replayable)
		}
	}
	ask(t, d, "GET /api/v1/decisions/298", "").expect(t, 404, "not in memory")
}

func TestSpectraAreWholeAndTheHistoryKeepsTheirPeaks(t *testing.T) {
	d := oneHost(t)
	if bins := get[api.Spectra](t, d, "/spectra").Spectra[0].BinsDBm; len(bins) != 512 || bins[128] != -90 {
		t.Errorf("the spectrum is %v", bins)
	}
	follow(t, d, "topics=spectra").next("spectra") // something has now been recorded

	history := get[api.History](t, d, "/history?node=bench")
	if bins := history.Spectra[0].Spectra[0].BinsDBm; len(bins) != 256 || bins[64] != -90 || bins[65] != -120 {
		t.Errorf("the kept spectrum is %v", bins)
	}
	want := []api.ChannelSample{
		{Name: "home", Occupied: true, Limit: 2.9e5, Temperature: 4e4, Protected: 2.3e5},
		{Name: "backup", Limit: 2.9e5, Temperature: 1500},
	}
	if diff := cmp.Diff(want, history.Samples[0].Channels); diff != "" {
		t.Error(diff)
	}
}

func TestAGrantPermitsOnlyWhatIsSafe(t *testing.T) {
	if p := get[api.Permit](t, oneHost(t), "/grant"); !p.Transmit || !p.Grant.Transmit || p.Grant.Power != -12 || p.Link != "uplink" {
		t.Errorf("the permit is %+v", p)
	}
	for why, edit := range map[string]func(*status.Snapshot){
		"backed off":                  webtest.Silence("backed off"),
		"muted by the operator":       func(s *status.Snapshot) { s.OperatorMute = true },
		"no Grant from a coordinator": func(s *status.Snapshot) { s.Nodes[0].Grant = nil },
		"stuck":                       func(s *status.Snapshot) { s.Nodes[0].Device, s.Nodes[0].Silence = status.Hung, reason.Text("stuck") },
	} {
		d := oneHost(t)
		d.Change(edit)
		if p := get[api.Permit](t, d, "/grant"); p.Transmit || p.Grant != nil && p.Grant.Transmit || p.Silence.String() != why {
			t.Errorf("%s: the permit is %+v", why, p)
		}
	}
}

func TestAGrantIsOneNodes(t *testing.T) {
	d := oneHost(t)
	d.Change(func(s *status.Snapshot) { s.Nodes = append(s.Nodes, status.Node{Name: "second"}) })
	ask(t, d, "GET /api/v1/grant", "").expect(t, 400, "?node=NAME")
	ask(t, d, "GET /api/v1/grant?node=second", "").expect(t, 200, `"transmit":false`)
	d.Change(func(s *status.Snapshot) { s.Nodes = nil })
	ask(t, d, "GET /api/v1/grant", "").expect(t, 404, "no radio")
}

func TestThePageIsServedUnderAStrictPolicy(t *testing.T) {
	d := oneHost(t)
	r := ask(t, d, "GET /", "")
	r.expect(t, 200, "<title>coexistd</title>")
	if policy := r.header.Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("the policy is %q", policy)
	}
	ask(t, d, "GET /vendor/uPlot.LICENSE.txt", "").expect(t, 200, "MIT")
	ask(t, d, "GET /vendor/", "").expect(t, 404, "")
}
