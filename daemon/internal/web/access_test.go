package web_test

import (
	"context"
	"encoding/base64"
	"log/slog"
	"net/http"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/coexistd/coexistd/daemon/internal/web"
	"github.com/coexistd/coexistd/daemon/internal/web/webtest"
	"github.com/coexistd/coexistd/internal/api"
)

// elsewhere is only ever a label on a loopback connection.
const elsewhere = "192.0.2.7"

func basic(password string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(webtest.User+":"+password))
}

func TestWhoMayMuteAndReload(t *testing.T) {
	users, login := webtest.Users(t), basic(webtest.Password)
	for name, c := range map[string]struct {
		peer, webConfig string
		headers         []string
		code            int
		says            string
	}{
		"loopback":            {code: 200},
		"localhost":           {headers: []string{"Host", "LOCALHOST:1"}, code: 200},
		"IPv6 loopback":       {peer: "::1", headers: []string{"Host", "[::1]:1"}, code: 200},
		"our own page":        {headers: []string{"Sec-Fetch-Site", "same-origin"}, code: 200},
		"another site":        {headers: []string{"Sec-Fetch-Site", "cross-site"}, code: 403, says: "another site"},
		"another port":        {headers: []string{"Sec-Fetch-Site", "same-site"}, code: 403, says: "another site"},
		"an old browser":      {headers: []string{"Origin", "http://site.example"}, code: 403, says: "another site"},
		"a rebound name":      {headers: []string{"Host", "localhost.site.example", "Sec-Fetch-Site", "same-origin"}, code: 403, says: "not a name of this host"},
		"a proxy":             {headers: []string{"X-Forwarded-For", elsewhere}, code: 403, says: "need authentication"},
		"another host":        {peer: elsewhere, code: 403, says: "http.web_config"},
		"a made-up login":     {peer: elsewhere, headers: []string{"Authorization", login}, code: 403, says: "need authentication"},
		"a file, no users":    {peer: elsewhere, webConfig: "basic_auth_users: {}", headers: []string{"Authorization", login}, code: 403, says: "need authentication"},
		"a login":             {peer: elsewhere, webConfig: users, headers: []string{"Authorization", login, "Host", "lab.example"}, code: 200},
		"a wrong password":    {peer: elsewhere, webConfig: users, headers: []string{"Authorization", basic("guess")}, code: 401},
		"loopback, no login":  {webConfig: users, code: 401},
		"another site, login": {webConfig: users, headers: []string{"Authorization", login, "Sec-Fetch-Site", "cross-site"}, code: 403, says: "another site"},
	} {
		t.Run(name, func(t *testing.T) {
			var reloaded atomic.Bool
			opts := webtest.Options{Peer: c.peer, Reload: func(context.Context) ([]string, error) {
				reloaded.Store(true)
				return nil, nil
			}}
			if c.webConfig != "" {
				opts.WebConfig = webtest.WriteWebConfig(t, t.TempDir(), c.webConfig)
			}
			d := webtest.Start(t, webtest.OneHost(), opts)
			ask(t, d, "POST /api/v1/mute", "", c.headers...).expect(t, c.code, c.says)
			if muted := d.Snapshot().OperatorMute; muted != (c.code == 200) {
				t.Errorf("muted is %v", muted)
			}
			ask(t, d, "POST /api/v1/reload", "", c.headers...).expect(t, c.code, c.says)
			if reloaded.Load() != (c.code == 200) {
				t.Errorf("reloaded is %v", reloaded.Load())
			}
		})
	}
}

func TestAnotherHostMayOnlyLook(t *testing.T) {
	d := webtest.Start(t, webtest.OneHost(), webtest.Options{Peer: elsewhere})
	ask(t, d, "GET /api/v1/status", "").expect(t, 200, "bench")
	ask(t, d, "POST /api/v1/unmute", "").expect(t, 403, "need authentication")
	ask(t, d, "POST /api/v1/primary", "").expect(t, 403, "need authentication")
	if hello := decode[api.Hello](t, follow(t, d, "").next("hello")); !strings.Contains(hello.ReadOnly, "need authentication") {
		t.Errorf("the stream opens with %+v", hello)
	}
}

func TestAReboundNameCannotEvenLook(t *testing.T) {
	d := oneHost(t)
	for _, path := range []string{"/", "/metrics", "/api/v1/status"} {
		ask(t, d, "GET "+path, "", "Host", "site.example").expect(t, 403, "not a name of this host")
	}
}

func TestTakingTheUsersAwayDoesNotOpenTheDoor(t *testing.T) {
	dir := t.TempDir()
	d := webtest.Start(t, webtest.OneHost(), webtest.Options{Peer: elsewhere, WebConfig: webtest.WriteWebConfig(t, dir, webtest.Users(t))})
	ask(t, d, "POST /api/v1/mute", "", "Authorization", basic(webtest.Password)).expect(t, 200, "")
	webtest.WriteWebConfig(t, dir, "")
	ask(t, d, "POST /api/v1/unmute", "", "Authorization", basic(webtest.Password)).expect(t, 403, "need authentication")
}

func TestOnlyAVerifiedCertificateCounts(t *testing.T) {
	for clientAuth, allowed := range map[string]bool{"RequireAndVerifyClientCert": true, "RequireAnyClientCert": false} {
		dir := t.TempDir()
		path := webtest.WriteWebConfig(t, dir, webtest.TLS+"  client_ca_file: cert.pem\n  client_auth_type: "+clientAuth)
		d := webtest.Start(t, webtest.OneHost(), webtest.Options{Peer: elsewhere, WebConfig: path})
		certificate := filepath.Join(dir, "cert.pem")
		client, err := api.NewClient(api.Target{
			URL:    strings.Replace(d.Address, "127.0.0.1", "https://localhost", 1),
			CAFile: certificate, CertFile: certificate, KeyFile: filepath.Join(dir, "key.pem"),
		})
		if err != nil {
			t.Fatal(err)
		}
		if err := client.Unmute(t.Context()); (err == nil) != allowed || err != nil && !strings.Contains(err.Error(), "need authentication") {
			t.Errorf("%s: %v", clientAuth, err)
		}
		client.Close()
	}
}

func TestABadWebConfigFailsTheStart(t *testing.T) {
	paths := []string{filepath.Join(t.TempDir(), "absent.yml")}
	for _, text := range []string{"basic_auth_user: {}", "basic_auth_users: {a: plain}", "tls_server_config: {cert_file: cert.pem}", "\t"} {
		paths = append(paths, webtest.WriteWebConfig(t, t.TempDir(), text))
	}
	for _, path := range paths {
		// A nil Source proves that nothing was started.
		_, err := web.New(nil, http.NotFoundHandler(), slog.New(slog.DiscardHandler)).Serve(webtest.Listen(t, ""), path)
		if err == nil || !strings.Contains(err.Error(), path) {
			t.Errorf("%s: %v", path, err)
		}
	}
}
