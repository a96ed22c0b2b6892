package host

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/nats-io/nkeys"

	"github.com/coexistd/coexistd/internal/natszone"
	"github.com/coexistd/coexistd/internal/nearmiss"
)

// checkFleetFiles reads the files that joining a fleet would.
func (c *Checked) checkFleetFiles() error {
	f := c.Fleet
	if f == nil {
		return nil
	}
	var errs []error
	read := func(key, path string, parse func(string) error) {
		if path != "" {
			errs = append(errs, c.unlessForbidden(key, parse(path)))
		}
	}
	read("fleet.credentials", f.Credentials, checkCredentials)
	read("fleet.users", f.Users, c.checkUsers)
	if f.URL != "" {
		read("fleet.tls_ca", f.TLSCA, checkCertificates)
	}
	read("fleet.tls_cert and fleet.tls_key", f.TLSCert, func(path string) error {
		_, err := tls.LoadX509KeyPair(path, f.TLSKey)
		return err
	})
	return errors.Join(errs...)
}

func checkCredentials(path string) error {
	contents, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if _, err := nkeys.ParseDecoratedUserNKey(contents); err != nil {
		return fmt.Errorf("%s is neither a user's NKey seed nor a .creds file: %w", path, err)
	}
	return nil
}

func checkCertificates(path string) error {
	contents, err := os.ReadFile(path)
	if err == nil && !x509.NewCertPool().AppendCertsFromPEM(contents) {
		return fmt.Errorf("%s holds no certificate in PEM form", path)
	}
	return err
}

// checkUsers also holds the config's names against the hosts that may connect.
func (c *Checked) checkUsers(path string) error {
	users, err := natszone.ReadUsers(path)
	if err != nil {
		return err
	}
	hosts := []string{c.Node.Name}
	for _, user := range users {
		if user.Zone == c.Fleet.Zone {
			hosts = append(hosts, user.Name)
		} else if nearmiss.Fold(user.Zone) == nearmiss.Fold(c.Fleet.Zone) {
			c.warn("fleet.users: %q is in the zone %q, which is not this one; did you mean %q?", user.Name, user.Zone, c.Fleet.Zone)
		}
	}
	for _, channel := range c.Zone.Channels {
		for _, p := range channel.Protected {
			if p.Monitor == "" || slices.Contains(hosts, p.Monitor) {
				continue
			}
			advice := ""
			if match, ok := nearmiss.Find(p.Monitor, hosts); ok {
				advice = fmt.Sprintf("; did you mean %q?", match)
			}
			c.warn("channel %q: the monitor %q is none of the zone's hosts in fleet.users%s", channel.Name, p.Monitor, advice)
		}
	}
	return nil
}
