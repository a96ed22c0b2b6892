package harness

import (
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"
)

// A Daemon is "coexistd run" with a port and a storage folder of its own.
type Daemon struct {
	*Process
	// Address serves HTTP. Config is the path of the config file, and Dir the storage folder.
	Address, Config, Dir string

	t   testing.TB
	env []string
}

// NewDaemon prepares a daemon, and does not start it.
func NewDaemon(t testing.TB, config string, env ...string) *Daemon {
	t.Helper()
	d := &Daemon{t: t, Address: FreeAddress(t), Config: filepath.Join(t.TempDir(), "coexistd.toml"), Dir: t.TempDir()}
	d.env = append([]string{"STATE_DIRECTORY=" + d.Dir}, env...)
	d.Configure(config)
	return d
}

// Configure writes the config file. It adds the [http] table.
func (d *Daemon) Configure(config string) {
	d.t.Helper()
	if err := os.WriteFile(d.Config, fmt.Appendf(nil, "%s\n[http]\nlisten = %q\n", config, d.Address), 0o600); err != nil {
		d.t.Fatal(err)
	}
}

// Start starts the daemon, anew if it has ended.
func (d *Daemon) Start() *Daemon {
	d.t.Helper()
	return d.StartProgram(Binary(d.t))
}

// StartProgram is Start with another build of coexistd.
func (d *Daemon) StartProgram(path string) *Daemon {
	d.t.Helper()
	d.Process = Start(d.t, d.env, path, "run", "--config", d.Config)
	return d
}

// Get returns the status and body of a page; the status is 0 if there was no answer.
func (d *Daemon) Get(path string) (status int, body string) {
	client := http.Client{Timeout: 5 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get("http://" + d.Address + path)
	if err != nil {
		return 0, ""
	}
	defer func() { _ = response.Body.Close() }() // it has been read
	data, err := io.ReadAll(response.Body)
	if err != nil {
		return 0, ""
	}
	return response.StatusCode, string(data)
}

// Metric returns the sum of a metric's series that have all the given labels,
// each written as name="value". It is NaN if there are none.
func (d *Daemon) Metric(name string, labels ...string) float64 {
	_, page := d.Get("/metrics")
	sum, found := 0.0, false
series:
	for line := range strings.Lines(page) {
		rest, ok := strings.CutPrefix(line, name)
		if !ok || rest[0] != '{' && rest[0] != ' ' {
			continue
		}
		for _, label := range labels {
			if !strings.Contains(rest, label) {
				continue series
			}
		}
		value, err := strconv.ParseFloat(strings.TrimSpace(rest[strings.LastIndexByte(rest, ' '):]), 64)
		sum, found = sum+value, err == nil
	}
	if !found {
		return math.NaN()
	}
	return sum
}

// AwaitMetric waits until Metric returns at least the given value.
func (d *Daemon) AwaitMetric(least float64, name string, labels ...string) {
	d.t.Helper()
	Await(d.t, fmt.Sprintf("%s%v to reach %v", name, labels, least), func() bool { return d.Metric(name, labels...) >= least })
}

// AwaitStatus waits until a page answers with the given status.
func (d *Daemon) AwaitStatus(path string, want int) {
	d.t.Helper()
	Await(d.t, fmt.Sprintf("%s to answer %d", path, want), func() bool {
		status, _ := d.Get(path)
		return status == want
	})
}
