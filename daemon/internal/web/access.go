package web

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"strings"

	"golang.org/x/crypto/bcrypt"

	"github.com/coexistd/coexistd/internal/api"
)

// contentPolicy lets the page load only its own files, and makes the browser
// refuse any string that a script tries to use as markup.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

// access holds our rules about who may do what. They come after the toolkit's,
// which has already turned away whoever fails the web config's authentication.
type access struct {
	// vouched says that the listener lets in only those who may do anything.
	vouched   bool
	webConfig string
	// private says that the listener is on loopback.
	private  bool
	hostname string
	origins  *http.CrossOriginProtection
}

func newAccess(listening net.Addr, webConfig string) access {
	hostname, _ := os.Hostname() // without it, one name fewer is accepted
	return access{
		webConfig: webConfig, private: onLoopback(listening.String()),
		hostname: strings.ToLower(hostname), origins: http.NewCrossOriginProtection(),
	}
}

// restrict applies what holds for every request.
func (a access) restrict(next http.Handler) http.Handler {
	return endpoint(func(w http.ResponseWriter, r *http.Request) error {
		h := w.Header()
		h.Add("Content-Security-Policy", contentPolicy) // a policy from the web config applies as well
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("Referrer-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		if a.private && !a.ownName(r.Host) && !a.authenticated(r) {
			return foreignName(r)
		}
		next.ServeHTTP(w, r)
		return nil
	})
}

func (a access) mayChange(r *http.Request) error {
	if a.vouched {
		return nil
	}
	// Browsers send stored credentials along with other sites' requests, so those do not help here.
	if a.origins.Check(r) != nil {
		return refuse(http.StatusForbidden, "a page from another site may not change this daemon's state")
	}
	return a.mayChangeFrom(r)
}

// mayChangeFrom judges where a request comes from and who sent it, whatever its method.
func (a access) mayChangeFrom(r *http.Request) error {
	// A reverse proxy on this host speaks for someone who is not.
	proxied := r.Header.Get("Forwarded") != "" || r.Header.Get("X-Forwarded-For") != "" || r.Header.Get("X-Real-Ip") != ""
	local := onLoopback(r.RemoteAddr) && !proxied
	switch {
	case local && a.ownName(r.Host) || a.authenticated(r):
		return nil
	case local:
		return foreignName(r)
	}
	return refuse(http.StatusForbidden, "changes from another host need authentication: "+
		"set basic_auth_users or verified client certificates in the file that http.web_config names")
}

func foreignName(r *http.Request) error {
	return refuse(http.StatusForbidden, "%q is not a name of this host: use localhost or an IP address, or set up authentication in http.web_config", r.Host)
}

// ownName reports whether a Host header is safe from DNS rebinding, in which
// another site points a name of its own at 127.0.0.1.
func (a access) ownName(host string) bool {
	name := strings.TrimSuffix(strings.ToLower((&url.URL{Host: host}).Hostname()), ".")
	_, err := netip.ParseAddr(name)
	return err == nil || name == "" || name == a.hostname || name == "localhost" || strings.HasSuffix(name, ".localhost")
}

// authenticated checks the credentials afresh. The toolkit does not say whether
// it checked any, and it rereads its file for each request, so the users that
// were there at the start may have gone.
func (a access) authenticated(r *http.Request) bool {
	if r.TLS != nil && len(r.TLS.VerifiedChains) > 0 {
		return true
	}
	user, password, given := r.BasicAuth()
	if !given {
		return false
	}
	config, err := api.ReadWebConfig(a.webConfig)
	return err == nil && bcrypt.CompareHashAndPassword([]byte(config.Users[user]), []byte(password)) == nil
}

func onLoopback(address string) bool {
	parsed, err := netip.ParseAddrPort(address)
	return err == nil && parsed.Addr().IsLoopback()
}
