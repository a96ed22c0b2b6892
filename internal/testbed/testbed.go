// Package testbed owns the folder that "coexistd fleet" keeps: a config and
// credentials for each host, and the list of hosts that the servers admit.
package testbed

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/natszone"
	"github.com/coexistd/coexistd/internal/netaddr"
)

// Files at the top of the folder.
const (
	manifestFile = "testbed.toml"
	channelsFile = "channels.toml"
	caFile       = "ca.pem"
	caKeyFile    = "ca-key.pem"
	// AuthorizationFile lists the hosts and their rights for a nats-server.
	AuthorizationFile = "authorization.conf"
	// ClusterFolder holds a certificate for the servers of a cluster.
	ClusterFolder = "cluster"
)

// Files in the folder of a host or of the cluster.
const (
	// ConfigFile is a host's config.
	ConfigFile    = "coexistd.toml"
	seedFile      = "host.nk"
	usersFile     = "users.toml"
	serverFile    = "server.pem"
	serverKeyFile = "server-key.pem"
)

const manifestVersion = 1

// A Plan describes a new testbed.
type Plan struct {
	Zone string
	// Server is where the first coordinator's embedded server is reached, as
	// HOST or HOST:PORT. URL names an existing cluster instead.
	Server, URL string
	// CA is the file that verifies that cluster, if it has certificates already.
	CA string
	// From is a config to take the channels and the sample rate from, in place of the starter's.
	From  string
	Hosts []Host
}

// A Host is one machine.
type Host struct {
	Name string
	// Role is empty on a host without a radio.
	Role        config.Role
	Link        string
	Coordinator bool
}

// A Testbed is a folder that Create wrote.
type Testbed struct {
	dir string
	manifest
}

// A manifest is what later hosts need to know of the Plan.
type manifest struct {
	Version int    `toml:"version"`
	Zone    string `toml:"zone"`
	URL     string `toml:"url"`
	// Hub is the host that embeds the server, on Listen, if any does.
	Hub    string `toml:"hub,omitempty"`
	Listen string `toml:"listen,omitempty"`
	// SampleRate is as a config has it. Folders from the first release have none.
	SampleRate string `toml:"sample_rate,omitempty"`
}

// Create writes a new testbed to dir, which must be absent or empty. It writes all or nothing.
func Create(dir string, plan Plan) (*Testbed, error) {
	t := &Testbed{dir: dir}
	addresses, err := t.locate(plan)
	if err != nil {
		return nil, err
	}
	channels, err := t.adopt(plan.From)
	if err != nil {
		return nil, err
	}
	manifest, err := toml.Marshal(t.manifest)
	if err != nil {
		return nil, err
	}
	var files folder
	files.add(manifestFile, append([]byte("# Read by \"coexistd fleet add\" and \"remove\".\n"), manifest...), public)
	files.add(channelsFile, channels, public)
	ca, err := t.certify(&files, plan.CA, addresses)
	if err != nil {
		return nil, err
	}
	users, err := t.equip(&files, nil, plan.Zone, plan.Hosts, channels, ca)
	if err != nil {
		return nil, err
	}
	if err := t.list(&files, users); err != nil {
		return nil, err
	}
	return t, files.create(dir)
}

// locate fills in the manifest, and returns the names by which the servers are reached.
func (t *Testbed) locate(plan Plan) (addresses []string, err error) {
	first := slices.IndexFunc(plan.Hosts, func(h Host) bool { return h.Coordinator })
	if first < 0 {
		return nil, errors.New("a testbed needs a coordinator")
	}
	servers, err := netaddr.ParseServers(cmp.Or(plan.URL, plan.Server))
	if err != nil {
		return nil, err
	}
	var urls []string
	for _, server := range servers {
		if ip := net.ParseIP(server.Hostname()); ip.IsUnspecified() {
			return nil, fmt.Errorf("%s is not an address that other hosts can reach", ip)
		}
		server.Host = net.JoinHostPort(server.Hostname(), cmp.Or(server.Port(), "4222"))
		addresses, urls = append(addresses, server.Hostname()), append(urls, server.String())
	}
	t.manifest = manifest{Version: manifestVersion, Zone: plan.Zone, URL: strings.Join(urls, ",")}
	if plan.URL != "" {
		return addresses, nil
	}
	if len(servers) > 1 {
		return nil, errors.New("an embedded server has one address; several servers are a cluster, which is named by its URL")
	}
	t.Hub, t.Listen = plan.Hosts[first].Name, servers[0].Host
	if !t.local() {
		t.Listen = "0.0.0.0:" + servers[0].Port()
	}
	return addresses, nil
}

// local reports whether all hosts are really one machine, as in a trial.
func (t *Testbed) local() bool {
	servers, err := netaddr.ParseServers(t.URL)
	return err == nil && netaddr.IsLoopback(servers[0].Hostname())
}

// Open reads a testbed's folder.
func Open(dir string) (*Testbed, error) {
	t, path := &Testbed{dir: dir}, filepath.Join(dir, manifestFile)
	contents, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf(`%s is not a folder that "coexistd fleet init" wrote: %w`, dir, err)
	}
	if err := toml.Unmarshal(contents, &t.manifest); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if t.Version != manifestVersion {
		return nil, fmt.Errorf("%s is of version %d, and this release knows version %d", path, t.Version, manifestVersion)
	}
	return t, nil
}

// Add gives new hosts their folders, and admits them. An empty zone is the testbed's first.
func (t *Testbed) Add(zone string, hosts []Host) error {
	return t.amend(func(files *folder, users natszone.Users) (natszone.Users, error) {
		for _, h := range hosts {
			if _, err := os.Lstat(t.Path(h.Name)); err == nil {
				return nil, fmt.Errorf("%s already exists", t.Path(h.Name))
			}
		}
		channels, err := os.ReadFile(filepath.Join(t.dir, channelsFile))
		if err != nil {
			return nil, err
		}
		ca, err := os.ReadFile(filepath.Join(t.dir, caFile))
		if err != nil {
			return nil, err
		}
		return t.equip(files, users, cmp.Or(zone, t.Zone), hosts, channels, ca)
	})
}

// Remove takes a host off the lists. Its folder stays, with credentials that no longer work.
func (t *Testbed) Remove(name string) error {
	return t.amend(func(_ *folder, users natszone.Users) (natszone.Users, error) {
		at := slices.IndexFunc(users, func(u natszone.User) bool { return u.Name == name })
		switch {
		case at < 0:
			return nil, fmt.Errorf("%q is not one of the hosts in %s", name, t.UsersPath())
		case name == t.Hub:
			return nil, fmt.Errorf("%q runs the server, and cannot be removed", name)
		case len(users) == 1:
			return nil, fmt.Errorf("%q is the last host, and a server that lists none admits anyone", name)
		}
		return slices.Delete(users, at, at+1), nil
	})
}

// amend changes the list of users, and writes it with any files that change adds.
func (t *Testbed) amend(change func(*folder, natszone.Users) (natszone.Users, error)) error {
	unlock, err := lock(t.dir)
	if err != nil {
		return err
	}
	defer unlock()
	users, err := natszone.ReadUsers(t.UsersPath())
	if err != nil {
		return err
	}
	var files folder
	if users, err = change(&files, users); err != nil {
		return err
	}
	if err := t.list(&files, users); err != nil {
		return err
	}
	return files.write(t.dir)
}

// list adds the two files that say who may connect.
func (t *Testbed) list(files *folder, users natszone.Users) error {
	contents, err := users.File()
	files.add(t.usersName(), contents, public)
	files.add(AuthorizationFile, users.Authorization(), public)
	return err
}

// Path returns a host's folder.
func (t *Testbed) Path(host string) string { return filepath.Join(t.dir, hostFolder(host)) }

// UsersPath returns the list of users, which is in the Hub's folder if there is a Hub.
func (t *Testbed) UsersPath() string { return filepath.Join(t.dir, t.usersName()) }

func (t *Testbed) usersName() string {
	if t.Hub == "" {
		return usersFile
	}
	return filepath.Join(hostFolder(t.Hub), usersFile)
}

func hostFolder(host string) string { return filepath.Join("hosts", host) }
