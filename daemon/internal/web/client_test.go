package web_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/web/webtest"
	"github.com/coexistd/coexistd/internal/api"
	"github.com/coexistd/coexistd/internal/status"
)

func connect(t *testing.T, target api.Target) *api.Client {
	t.Helper()
	client, err := api.NewClient(target)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	return client
}

func expectError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got the error %v, want one with %q", err, part)
	}
}

// muteAgainst mutes a daemon that answers with these states in turn. The client
// runs out of patience when it asks once more.
func muteAgainst(t *testing.T, states ...string) error {
	ctx, giveUp := context.WithCancel(t.Context())
	answers := make(chan string, len(states))
	for _, state := range states {
		answers <- state
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		select {
		case state := <-answers:
			fmt.Fprint(w, state)
		default:
			giveUp()
		}
	}))
	defer server.Close()
	defer giveUp()
	_, err := connect(t, api.Target{URL: server.URL}).Mute(ctx)
	if len(answers) > 0 {
		t.Errorf("Mute returned %v with %d states still to come", err, len(answers))
	}
	return err
}

func TestMuteSucceedsOnlyOnConfirmedSilence(t *testing.T) {
	node := func(fields string) string {
		return `{"operator_mute": true, "nodes": [{"name": "a", "role": "transmitter", ` + fields + `}]}`
	}
	onAir, unaware, silent := node(`"transmitting": true`), node(`"device": "running"`), node(`"silence": "muted by the operator"`)
	if err := muteAgainst(t, onAir, unaware, silent); err != nil {
		t.Error(err)
	}
	expectError(t, muteAgainst(t, onAir, onAir), `node "a" is still transmitting`)
	expectError(t, muteAgainst(t, unaware), "has not confirmed")
	expectError(t, muteAgainst(t, node(`"device": "hung", "silence": "stuck"`)), "may still be transmitting")
	expectError(t, muteAgainst(t, onAir, `{"operator_mute": false}`), "lifted again")
	expectError(t, muteAgainst(t, `{}`), "not coexistd's API")
	expectError(t, muteAgainst(t, `<html>`), "not coexistd's API")
}

func TestARedirectIsNoMute(t *testing.T) {
	d := webtest.Start(t, webtest.OneHost(), webtest.Options{})
	server := httptest.NewServer(http.RedirectHandler(d.URL+"/api/v1/status", http.StatusFound))
	defer server.Close()
	_, err := connect(t, api.Target{URL: server.URL}).Mute(t.Context())
	expectError(t, err, "answers 302")
}

func TestNoDaemon(t *testing.T) {
	listener := webtest.Listen(t, "")
	client := connect(t, api.Target{URL: "http://me:secret@" + listener.Addr().String()})
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	_, _, err := client.Status(ctx)
	expectError(t, err, "no daemon answers at http://127.0.0.1:")

	_ = listener.Close()
	_, _, err = client.Status(t.Context())
	expectError(t, err, "no daemon answers at http://127.0.0.1:")
}

func TestAConfigLeadsThroughTLSAndALogin(t *testing.T) {
	path := webtest.WriteWebConfig(t, t.TempDir(), webtest.TLS+webtest.Users(t))
	d := webtest.Start(t, webtest.OneHost(), webtest.Options{WebConfig: path})
	try := func(target api.Target) (status.Snapshot, error) {
		s, _, err := connect(t, target).Status(t.Context())
		return s, err
	}
	_, err := try(api.Target{URL: d.Address})
	expectError(t, err, "use https://")
	_, err = try(api.Target{URL: "https://" + d.Address})
	expectError(t, err, "certificate")

	var target api.Target
	if err := target.Locate(config.HTTP{Listen: strings.Replace(d.Address, "127.0.0.1", "0.0.0.0", 1), WebConfig: path}); err != nil {
		t.Fatal(err)
	}
	if _, err := try(target); !errors.Is(err, api.ErrLogin) {
		t.Errorf("without a login: %v", err)
	}
	target.User, target.Password = webtest.User, webtest.Password
	if s, err := try(target); err != nil || len(s.Nodes) != 1 {
		t.Errorf("with a login: %+v, %v", s, err)
	}
}

func TestBadTargets(t *testing.T) {
	for _, url := range []string{"", "ftp://localhost", "http://", "http://a b", ":80"} {
		_, err := api.NewClient(api.Target{URL: url})
		expectError(t, err, "must look like")
	}
	_, err := api.NewClient(api.Target{URL: "localhost:1", CAFile: "client_test.go"})
	expectError(t, err, "no PEM certificate")
	expectError(t, new(api.Target).Locate(config.HTTP{}), "has no API")
	expectError(t, new(api.Target).Locate(config.HTTP{Listen: "127.0.0.1:0"}), "port 0")
}
