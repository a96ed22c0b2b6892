package monitoring

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/coexistd/coexistd/test/harness"
)

// patience is far more than the demo needs to bring a primary user, even on a loaded machine.
const patience = 2 * time.Minute

func TestEveryDashboardQueryHasDataFromTheDemo(t *testing.T) {
	dir := t.TempDir()
	binary, demo, server := harness.Binary(t), harness.FreeAddress(t), harness.FreeAddress(t)
	// The shipped config and rules, only quicker.
	quicker := strings.NewReplacer("127.0.0.1:9752", demo, "scrape_interval: 2s", "scrape_interval: 250ms")
	for _, name := range []string{"prometheus.yml", "alerts.yml"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(quicker.Replace(read(t, examples, name))), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	ended := make(chan error, 2)
	start(t, ended, "prometheus", "--config.file="+filepath.Join(dir, "prometheus.yml"), "--web.listen-address="+server,
		"--storage.tsdb.path="+filepath.Join(dir, "data"), "--scrape.discovery-reload-interval=100ms")
	start(t, ended, binary, "demo", "--listen", demo)

	began, waiting := time.Now(), dashboardQueries(t)
	for len(waiting) > 0 {
		select {
		case <-time.After(500 * time.Millisecond):
		case err := <-ended:
			t.Fatal(err)
		case <-ctx.Done():
			for _, q := range waiting {
				t.Errorf("%s: %s: %v", q.panel, q.expr, q.err)
			}
			return
		}
		var still []query
		for _, q := range waiting {
			if q.err = q.run(server, began); q.err != nil {
				still = append(still, q)
			}
		}
		waiting = still
	}
}

// start runs a program until the test ends, and reports on ended if it stops before.
func start(t *testing.T, ended chan<- error, name string, args ...string) {
	t.Helper()
	var output strings.Builder
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Stdout, cmd.Stderr = &output, &output
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		ended <- errors.Join(fmt.Errorf("%s has stopped", name), cmd.Wait())
	}()
	t.Cleanup(func() {
		if <-done; t.Failed() {
			t.Logf("%s said:\n%s", name, &output)
		}
	})
}

type query struct {
	panel, expr string
	// labels are those that the legend shows.
	labels []string
	err    error
}

// dashboardQueries returns the panels' queries as Grafana would send them, and the variables'.
func dashboardQueries(t *testing.T) []query {
	t.Helper()
	var dashboard struct {
		Templating struct {
			List []struct{ Name, Type, Query, AllValue string }
		}
		Panels []struct {
			Title, Type string
			Targets     []struct{ Expr, LegendFormat string }
		}
	}
	if err := json.Unmarshal([]byte(read(t, examples, "dashboard.json")), &dashboard); err != nil {
		t.Fatal(err)
	}
	var queries []query
	variables := []string{"$__rate_interval", "10s"}
	for _, v := range dashboard.Templating.List {
		if parts := regexp.MustCompile(`^label_values\((.*), (\w+)\)$`).FindStringSubmatch(v.Query); parts != nil {
			variables = append(variables, "$"+v.Name, v.AllValue)
			queries = append(queries, query{panel: "$" + v.Name, expr: parts[1], labels: parts[2:]})
		} else if v.Type != "datasource" {
			t.Errorf("cannot check the variable %s", v.Name)
		}
	}
	for _, panel := range dashboard.Panels {
		if panel.Type != "row" && len(panel.Targets) == 0 {
			t.Errorf("%s has no query", panel.Title)
		}
		for _, target := range panel.Targets {
			q := query{panel: panel.Title, expr: strings.NewReplacer(variables...).Replace(target.Expr)}
			for _, label := range regexp.MustCompile(`\{\{(\w+)\}\}`).FindAllStringSubmatch(target.LegendFormat, -1) {
				q.labels = append(q.labels, label[1])
			}
			queries = append(queries, q)
		}
	}
	if len(queries) < len(dashboard.Panels)/2+1 {
		t.Fatalf("found only %d queries", len(queries))
	}
	return queries
}

// run succeeds if the query has drawn a finite point, under a complete legend, since a time.
func (q query) run(server string, since time.Time) error {
	client := http.Client{Timeout: 10 * time.Second}
	response, err := client.PostForm("http://"+server+"/api/v1/query_range", url.Values{
		"query": {q.expr}, "step": {"0.25"},
		"start": {since.Format(time.RFC3339Nano)}, "end": {time.Now().Format(time.RFC3339Nano)},
	})
	if err != nil {
		return err
	}
	defer response.Body.Close() //nolint:errcheck // only read
	var answer struct {
		Error string
		Data  struct {
			Result []struct {
				Metric map[string]string
				Values [][2]json.RawMessage
			}
		}
	}
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil || answer.Error != "" {
		return errors.Join(err, errors.New(answer.Error))
	}
	for _, series := range answer.Data.Result {
		for _, label := range q.labels {
			if series.Metric[label] == "" {
				return fmt.Errorf("the legend wants the label %s, which %v lacks", label, series.Metric)
			}
		}
		for _, point := range series.Values {
			if x, err := strconv.ParseFloat(strings.Trim(string(point[1]), `"`), 64); err == nil && !math.IsNaN(x) && !math.IsInf(x, 0) {
				return nil
			}
		}
	}
	return errors.New("no data")
}
