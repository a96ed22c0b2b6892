package api

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strings"

	"github.com/coexistd/coexistd/config"
)

// A Target says where a daemon listens and how to get in.
type Target struct {
	// URL may leave out "http://".
	URL            string
	User, Password string
	// CAFile verifies the daemon. CertFile and KeyFile identify the client.
	CAFile, CertFile, KeyFile string

	// own is the daemon's certificate, where its config has told us.
	own *x509.Certificate
	// socket, if set, is the control socket to dial in the URL's place.
	socket string
}

// Locate aims t at the daemon that runs on this host with the given settings.
func (t *Target) Locate(settings config.HTTP) error {
	if settings.Listen == "" {
		return errors.New(`http.listen is "", so this daemon has no API`)
	}
	host, port, err := net.SplitHostPort(settings.Listen)
	if err != nil {
		return fmt.Errorf("http.listen: %w", err)
	}
	if port == "0" {
		return errors.New("http.listen has port 0, so only the daemon's log tells its address")
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	web, err := ReadWebConfig(settings.WebConfig)
	if err != nil {
		return fmt.Errorf("http.web_config: %w", err)
	}
	address := url.URL{Scheme: "http", Host: net.JoinHostPort(host, port)}
	if web.TLS.Cert != "" || web.TLS.CertFile != "" {
		address.Scheme, t.own = "https", web.certificate()
	}
	t.URL = address.String()
	return nil
}

// certificate returns nil if it cannot be read, and a CA then has to vouch for the daemon.
func (c WebConfig) certificate() *x509.Certificate {
	text := []byte(c.TLS.Cert)
	if c.TLS.CertFile != "" {
		text, _ = os.ReadFile(c.TLS.CertFile)
	}
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if certificate, err := x509.ParseCertificate(block.Bytes); err == nil {
			return certificate
		}
	}
	return nil
}

func (t Target) parseURL() (*url.URL, error) {
	text := t.URL
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	// The text stays out of the error, because it may hold a password.
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return nil, errors.New("the daemon's URL must look like http://HOST:PORT or https://HOST:PORT")
	}
	u.RawQuery, u.Fragment = "", ""
	return u, nil
}

func (t Target) tlsConfig(host string) (*tls.Config, error) {
	c := &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: x509.NewCertPool()}
	switch {
	case t.CAFile != "":
		text, err := os.ReadFile(t.CAFile)
		if err != nil {
			return nil, err
		}
		if !c.RootCAs.AppendCertsFromPEM(text) {
			return nil, fmt.Errorf("%s holds no PEM certificate", t.CAFile)
		}
	case t.own != nil:
		c.RootCAs.AddCert(t.own)
	default:
		c.RootCAs = nil // the system's
	}
	// A daemon on all interfaces is dialled on loopback, which its certificate seldom names.
	if own := t.own; own != nil && own.VerifyHostname(host) != nil {
		if len(own.DNSNames) > 0 {
			c.ServerName = strings.Replace(own.DNSNames[0], "*", "any", 1)
		} else if len(own.IPAddresses) > 0 {
			c.ServerName = own.IPAddresses[0].String()
		}
	}
	if t.CertFile != "" || t.KeyFile != "" {
		pair, err := tls.LoadX509KeyPair(t.CertFile, t.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("the client certificate: %w", err)
		}
		c.Certificates = []tls.Certificate{pair}
	}
	return c, nil
}
