package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/testbed"
)

type fleetCommands struct {
	Fleet struct {
		Init   fleetInitCommand   `cmd:"" help:"Write credentials and configs for a new testbed."`
		Add    fleetAddCommand    `cmd:"" help:"Add hosts to a testbed."`
		Remove fleetRemoveCommand `cmd:"" help:"Shut a host out of a testbed."`
	} `cmd:"" help:"Set up a testbed of several hosts."`
}

// hostFlags name the hosts of a testbed. Each may be repeated.
type hostFlags struct {
	Coordinator []string `placeholder:"HOST" help:"A host that coordinates, or stands by to. It may have one of the other roles too."`
	Transmitter []string `placeholder:"HOST[=LINK]" help:"A host that transmits. Its link is named after it by default."`
	Receiver    []string `placeholder:"HOST=LINK" help:"A host that receives a link."`
	Monitor     []string `placeholder:"HOST" help:"A host that only senses."`
}

func (f hostFlags) hosts() ([]testbed.Host, error) {
	var hosts []testbed.Host
	for _, text := range f.Transmitter {
		name, link, _ := strings.Cut(text, "=")
		hosts = append(hosts, testbed.Host{Name: name, Role: config.Transmitter, Link: link})
	}
	for _, text := range f.Receiver {
		name, link, _ := strings.Cut(text, "=")
		if link == "" {
			return nil, fmt.Errorf("--receiver %q names no link: write HOST=LINK", text)
		}
		hosts = append(hosts, testbed.Host{Name: name, Role: config.Receiver, Link: link})
	}
	for _, name := range f.Monitor {
		hosts = append(hosts, testbed.Host{Name: name, Role: config.Monitor})
	}
	for _, name := range f.Coordinator {
		if i := slices.IndexFunc(hosts, func(h testbed.Host) bool { return h.Name == name }); i >= 0 {
			hosts[i].Coordinator = true
		} else {
			hosts = append(hosts, testbed.Host{Name: name, Coordinator: true})
		}
	}
	if len(hosts) == 0 {
		return nil, errors.New("name the hosts, with --coordinator, --transmitter, --receiver or --monitor")
	}
	return hosts, nil
}

type fleetInitCommand struct {
	Dir    string `arg:"" help:"The folder to write. It must be new or empty."`
	Server string `xor:"server,ca" placeholder:"HOST[:PORT]" help:"Where the other hosts reach the coordinator, which embeds the server."`
	URL    string `xor:"server" placeholder:"URLS" help:"The servers of an existing NATS cluster instead, separated by commas."`
	CA     string `xor:"ca" name:"ca" placeholder:"FILE" help:"The CA of that cluster. Without it, a CA and a certificate for the servers are made."`
	Zone   string `default:"default" help:"The zone's name."`
	From   string `placeholder:"CONFIG" help:"A config to take the channels and the sample rate from."`
	hostFlags
}

func (c *fleetInitCommand) Run(console *console) error {
	if c.Server == "" && c.URL == "" {
		return errors.New("give --server, the coordinator's address, or --url, an existing cluster's")
	}
	hosts, err := c.hosts()
	if err != nil {
		return err
	}
	bed, err := testbed.Create(c.Dir, testbed.Plan{Zone: c.Zone, Server: c.Server, URL: c.URL, CA: c.CA, From: c.From, Hosts: hosts})
	if err != nil {
		return err
	}
	printHostFolders(console, bed, hosts)
	if bed.Hub == "" {
		fmt.Fprintf(console.err, "Include %s in the config of every server.\n", filepath.Join(c.Dir, testbed.AuthorizationFile))
		if c.CA == "" {
			fmt.Fprintf(console.err, "The servers' certificate is in %s.\n", filepath.Join(c.Dir, testbed.ClusterFolder))
		}
	}
	return nil
}

type fleetAddCommand struct {
	Dir  string `arg:"" help:"The folder that \"fleet init\" wrote."`
	Zone string `help:"The hosts' zone, if not the testbed's first."`
	hostFlags
}

func (c *fleetAddCommand) Run(console *console) error {
	hosts, err := c.hosts()
	if err != nil {
		return err
	}
	bed, err := testbed.Open(c.Dir)
	if err != nil {
		return err
	}
	if err := bed.Add(c.Zone, hosts); err != nil {
		return err
	}
	printHostFolders(console, bed, hosts)
	printUsersChanged(console, bed, c.Dir)
	return nil
}

type fleetRemoveCommand struct {
	Dir  string `arg:"" help:"The folder that \"fleet init\" wrote."`
	Host string `arg:"" help:"The host whose credentials are to stop working."`
}

func (c *fleetRemoveCommand) Run(console *console) error {
	bed, err := testbed.Open(c.Dir)
	if err != nil {
		return err
	}
	if err := bed.Remove(c.Host); err != nil {
		return err
	}
	printUsersChanged(console, bed, c.Dir)
	return nil
}

func printHostFolders(console *console, bed *testbed.Testbed, hosts []testbed.Host) {
	for _, h := range hosts {
		fmt.Fprintln(console.out, bed.Path(h.Name))
	}
	fmt.Fprintf(console.err, "Copy each folder to its host, set the radio in %s, and run \"coexistd run --config %[1]s\".\n", testbed.ConfigFile)
}

func printUsersChanged(console *console, bed *testbed.Testbed, dir string) {
	if bed.Hub != "" {
		fmt.Fprintf(console.err, "Copy %s to %s, which reads it without a restart.\n", bed.UsersPath(), bed.Hub)
	} else {
		fmt.Fprintf(console.err, "Copy %s to every server, and reload them.\n", filepath.Join(dir, testbed.AuthorizationFile))
	}
}
