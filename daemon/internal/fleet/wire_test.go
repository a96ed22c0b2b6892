package fleet

import (
	"bytes"
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/natszone"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/units"
)

var (
	lab      = natszone.Of("lab")
	home     = units.Band{Center: 2437 * units.MHz, Width: 8 * units.MHz}
	schedule = protocol.Schedule{Period: 50 * time.Millisecond, Look: 2 * time.Millisecond, Retune: time.Millisecond, LongEvery: 4}
)

func sampleReport() protocol.Report {
	return protocol.Report{
		Version: 1, Node: "tx", Session: 7, Seq: 42,
		SentAt: 90 * time.Second, ZoneTime: 500 * time.Second, ClockError: 150 * time.Microsecond,
		Applied: protocol.GrantID{Epoch: 3, Seq: 17}, OnAir: true, Power: -12,
		Profile: protocol.Profile{
			Role: protocol.Transmitter, Link: "a", Home: "home", Weight: 1, Position: &units.Position{X: 1, Y: 2, Z: 1.5},
			Needs: schedule, Levels: protocol.Levels{Max: -5, Step: 1, Count: 26},
			Losses: map[string]units.Decibel{"a": 25, "pu": 40}, Estimated: true,
		},
		Observations: []protocol.Observation{
			{Channel: "home", Band: home, Age: 12 * time.Millisecond, Occupied: true, Clipped: true, Temperature: 2.5e6, Noise: 1200},
		},
		Contribution: protocol.Contribution{Steady: 5, Looks: 9, Temperature: 3100, Error: 40},
	}
}

func sampleGrant() protocol.Grant {
	return protocol.Grant{
		Version: 1, Node: "tx", Session: 7, ID: protocol.GrantID{Epoch: 3, Seq: 18}, Expires: 91 * time.Second,
		Echo:     protocol.Echo{ReportSent: 90 * time.Second, ReportReceived: 500_000_100_000, GrantSent: 500_000_400_000},
		Schedule: schedule, Guard: 400 * time.Microsecond, Tolerance: 400 * time.Microsecond, Steady: 6,
		Order: protocol.Order{Channel: "home", Band: home, Transmit: true, Power: -16, Shared: true},
		Rate:  2.4e7, Reason: reason.Text("held to the limit at pu"),
	}
}

func golden(t testing.TB, name string) string {
	t.Helper()
	contents, err := os.ReadFile("testdata/" + name + ".v1.json")
	if err != nil {
		t.Fatal(err)
	}
	var compact bytes.Buffer
	if err := json.Compact(&compact, contents); err != nil {
		t.Fatal(err)
	}
	return compact.String()
}

// Hosts are upgraded one at a time, so these files must never change.
func TestVersion1StaysAsItIs(t *testing.T) {
	checkGolden(t, golden(t, "report"), sampleReport(), lab.Report("tx"), encodeReport, decodeReport)
	checkGolden(t, golden(t, "grant"), sampleGrant(), lab.Grant("tx"), encodeGrant, decodeGrant)
}

func checkGolden[M any](t *testing.T, text string, message M, subject string,
	encode func(M) ([]byte, error), decode func(natszone.Subjects, string, []byte) (M, error),
) {
	t.Helper()
	if data, err := encode(message); err != nil || string(data) != text {
		t.Errorf("encoded as\n%s, %v; want\n%s", data, err, text)
	}
	for _, text := range []string{text, `{"added_later":[1],` + text[1:]} {
		got, err := decode(lab, subject, []byte(text))
		if diff := cmp.Diff(message, got); err != nil || diff != "" {
			t.Errorf("decoding: %v\n%s", err, diff)
		}
	}
}

func TestBadMessagesAreRefusedWithTheCause(t *testing.T) {
	for _, c := range []struct{ kind, old, new, want string }{
		{"report", `"version":1`, `"version":2`, "version 2"},
		{"report", `"version":1,"node":"tx"`, `"version":2,"node":{}`, "version 2"},
		{"report", `"version":1,`, ``, "version 0"},
		{"report", `"node":"tx"`, `"node":"rx"`, "another node"},
		{"report", `"seq":42`, `"trouble":"\u001b[2J"`, "trouble holds"},
		{"report", `"seq":42`, `"trouble":"` + strings.Repeat("x", maxText+1) + `"`, "trouble is longer"},
		{"report", `"seq":42`, `"x":"` + strings.Repeat("x", maxMessage) + `"`, "the most is"},
		{"report", `"epoch":3`, `"epoch":18446744073709551615`, "applied.epoch"},
		{"report", `"transmitter"`, `"jammer"`, "role"},
		{"report", `"count":26`, `"count":-1`, "levels.count"},
		{"report", `"step_db":1`, `"step_db":0`, "no step"},
		{"report", `"long_every":4`, `"long_every":0`, "long_every"},
		{"report", `"noise_k":1200`, `"noise_k":-1`, "noise_k"},
		{"report", `"noise_k":1200`, `"noise_k":1e999`, "noise_k"},
		{"report", `"age_ns":12000000`, `"age_ns":-1`, "age_ns"},
		{"report", `"observations":[`, `"observations":[` + strings.Repeat("{},", maxObservations), "number of observations"},
		{"grant", `"node":"tx"`, `"node":"rx"`, "another node"},
		{"grant", `"period_ns":50000000`, `"period_ns":0`, "period_ns"},
		{"grant", `"guard_ns":400000`, `"guard_ns":-1`, "guard_ns"},
		{"grant", `"bandwidth_hz":8000000`, `"bandwidth_hz":0`, "bandwidth_hz"},
		{"grant", `"power_dbm":-16`, `"power_dbm":1e9`, "power_dbm"},
		{"grant", `"expires_ns":91000000000`, `"expires_ns":9223372036854775807`, "expires_ns"},
	} {
		data := []byte(strings.Replace(golden(t, c.kind), c.old, c.new, 1))
		_, err := decodeReport(lab, lab.Report("tx"), data)
		if c.kind == "grant" {
			_, err = decodeGrant(lab, lab.Grant("tx"), data)
		}
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %.40s: got %v, want an error with %q", c.kind, c.new, err, c.want)
		}
	}
}

// Whatever is accepted must be safe to compute with, and fit to pass on.
func FuzzDecode(f *testing.F) {
	f.Add([]byte(golden(f, "report")))
	f.Add([]byte(golden(f, "grant")))
	f.Fuzz(func(t *testing.T, data []byte) {
		use := func(s protocol.Schedule) {
			if s != (protocol.Schedule{}) && s.FrameAt(time.Hour).End <= time.Hour {
				t.Errorf("%+v overflows", s)
			}
		}
		if r, err := decodeReport(lab, lab.Report("tx"), data); err == nil {
			use(r.Profile.Needs)
			if levels := r.Profile.Levels.List(); len(levels) > 0 && levels[0].Watts() <= 0 {
				t.Errorf("%+v underflows", r.Profile.Levels)
			}
			again, _ := encodeReport(r)
			if _, err := decodeReport(lab, lab.Report("tx"), again); err != nil && len(again) <= maxMessage {
				t.Error(err)
			}
		}
		if g, err := decodeGrant(lab, lab.Grant("tx"), data); err == nil {
			use(g.Schedule)
			again, _ := encodeGrant(g)
			if same, err := decodeGrant(lab, lab.Grant("tx"), again); err != nil || same != g {
				t.Errorf("%+v became %+v, %v", g, same, err)
			}
		}
	})
}

func TestAnyTroubleGetsThrough(t *testing.T) {
	for _, trouble := range []string{"two\nlines", "\xff\x1b[0m", strings.Repeat("ü", maxText), strings.Repeat("\xff", maxText)} {
		r := sampleReport()
		r.Trouble = reason.Text(trouble + " at the end")
		data, err := encodeReport(r)
		must(t, err)
		if r, err = decodeReport(lab, lab.Report("tx"), data); err != nil || !r.Trouble.Given() {
			t.Errorf("%.20q became %q, %v", trouble, r.Trouble, err)
		}
	}
}
