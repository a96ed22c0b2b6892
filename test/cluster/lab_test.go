//go:build cgo

package cluster

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

const serverConfig = `
server_name: %[1]q
listen: %[1]q
jetstream { store_dir: %[2]q }
cluster {
	name: lab, listen: %[3]q, routes: [%[4]s]
	tls { cert_file: "%[5]s/cluster/server.pem", key_file: "%[5]s/cluster/server-key.pem", ca_file: "%[5]s/ca.pem" }
}
tls { cert_file: "%[5]s/cluster/server.pem", key_file: "%[5]s/cluster/server-key.pem" }
authorization {
	include authorization.conf
}`

// Two links share the only channel with a primary user. Together they must stay
// under its limit, so each gets twice the power once the other is gone.
const (
	hostConfig = `
node.name = %q
http.listen = ""
storage.dir = "state"
fleet = { url = %q, credentials = "host.nk", tls_ca = "ca.pem", coordinator = %t, lease = "%v" }
losses = { from = ["a", "b"], to = ["a", "b", "pu"], matrix = [["20 dB", "90 dB", "45 dB"], ["90 dB", "20 dB", "45 dB"]] }
channel = [{ name = "home", center = "2437 MHz", bandwidth = "1.6 MHz", limit = "-55 dBm", protected = [{ name = "pu" }] }]
`
	radioConfig = `
radio = { device = %q, sample_rate = "2 MHz" }
calibration = { rx_full_scale = "-50 dBm", tx_full_scale = "-30 dBm" }
transmit = { enabled = true, max_power = "-5 dBm" }
`
	limit         units.DBm     = -55
	protectedLoss units.Decibel = 45
	// These two are the defaults.
	grantLifetime = time.Second
	usualLease    = 2 * time.Second
)

var home = units.Band{Center: 2437 * units.MHz, Width: 1.6 * units.MHz}

// A lab is three NATS servers, two coordinators and two transmitters, with the
// credentials and certificates of "coexistd fleet init".
type lab struct {
	*testing.T
	dir, url     string
	servers      []*process // each is named by its address
	addServer    func()
	coordinators []*process
	transmitters []*transmitter
	js           jetstream.JetStream
	// protectedFrom is when the limit began to apply.
	protectedFrom time.Duration
}

type transmitter struct {
	*process
	radio *standin.Radio
}

// newLab starts so many of the servers, and returns once the zone is in
// service. When the test ends, all that was radiated is judged.
func newLab(t *testing.T, servers int, lease time.Duration) *lab {
	addresses, work := freeAddresses(t, 6), t.TempDir()
	clients, routes := addresses[:3], addresses[3:]
	l := &lab{T: t, dir: filepath.Join(work, "lab"), url: strings.Join(clients, ",")}
	coexistd := harness.Binary(t)
	harness.Must(t, harness.Start(t, nil, coexistd, "fleet", "init", l.dir, "--url", l.url, "--coordinator", "first,second,judge", "--transmitter", "a,b").Wait())

	l.addServer = func() {
		i := len(l.servers)
		address, peers := clients[i], `"nats://`+strings.Join(routes[:servers], `", "nats://`)+`"`
		path := l.write(fmt.Sprint("server", i, ".conf"), fmt.Sprintf(serverConfig, address, t.TempDir(), routes[i], peers, l.dir))
		l.servers = append(l.servers, startProcess(t, address, []string{serverVariable + "=" + path}, os.Args[0]))
	}
	for range servers {
		l.addServer()
	}
	start := func(name, text string, env []string) *process {
		return startProcess(t, name, env, coexistd, "run", "--config", l.write("hosts/"+name+"/coexistd.toml", text))
	}
	for _, name := range []string{"first", "second"} {
		l.coordinators = append(l.coordinators, start(name, fmt.Sprintf(hostConfig, name, l.url, true, lease), nil))
	}
	for _, name := range []string{"a", "b"} {
		radio := standin.USRP(t, standin.Options{})
		text := fmt.Sprintf(hostConfig, name, l.url, false, lease) + fmt.Sprintf(radioConfig, radio.Args())
		l.transmitters = append(l.transmitters, &transmitter{start(name, text, radio.Env()), radio})
	}
	t.Cleanup(l.judge)

	key, err := nats.NkeyOptionFromSeed(filepath.Join(l.dir, "hosts/judge/host.nk"))
	harness.Must(t, err)
	l.js, err = jetstream.New(harness.DialNATS(t, l.url, key, nats.RootCAs(filepath.Join(l.dir, "ca.pem")),
		nats.CustomInboxPrefix("coexistd.default.inbox.judge"), nats.RetryOnFailedConnect(true),
		nats.MaxReconnects(-1), nats.ReconnectWait(100*time.Millisecond)))
	harness.Must(t, err)
	l.awaitService(standin.Now(), l.transmitters...)
	l.startPrimary()
	return l
}

func (l *lab) write(name, text string) string {
	path := filepath.Join(l.dir, name)
	harness.Must(l.T, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// leaders waits until the lease is on three servers, all up to date, and is
// held. It returns the acting coordinator and the server that leads the bucket.
func (l *lab) leaders() (coordinator, server *process) {
	named := func(all []*process, name string) *process {
		if i := slices.IndexFunc(all, func(p *process) bool { return p.name == name }); i >= 0 {
			return all[i]
		}
		return nil
	}
	harness.Await(l.T, "the lease is held, on three servers", func() bool {
		ctx, cancel := context.WithTimeout(l.Context(), time.Second)
		defer cancel()
		stream, err := l.js.Stream(ctx, "KV_coexistd-default")
		if err != nil {
			return false
		}
		cluster := stream.CachedInfo().Cluster
		if len(cluster.Replicas) != 2 || !cluster.Replicas[0].Current || !cluster.Replicas[1].Current {
			return false
		}
		var lease struct{ Holder string }
		if entry, err := stream.GetLastMsgForSubject(ctx, "$KV.coexistd-default.lease"); err != nil || json.Unmarshal(entry.Data, &lease) != nil {
			return false
		}
		holder, _, _ := strings.Cut(lease.Holder, " ")
		coordinator, server = named(l.coordinators, holder), named(l.servers, cluster.Leader)
		return coordinator != nil && server != nil
	})
	return coordinator, server
}

// follower returns, of the servers that do not lead the bucket, the one that carries most hosts.
func (l *lab) follower(leader *process) (busiest *process) {
	hosts := slices.Clone(l.coordinators)
	for _, tx := range l.transmitters {
		hosts = append(hosts, tx.process)
	}
	most := -1
	for _, server := range l.servers {
		carried := 0
		for _, host := range hosts {
			log := host.Output()
			if line, _, _ := strings.Cut(log[strings.LastIndex(log, "connected to NATS")+1:], "\n"); strings.Contains(line, server.name) {
				carried++
			}
		}
		if server != leader && carried > most {
			busiest, most = server, carried
		}
	}
	return busiest
}
