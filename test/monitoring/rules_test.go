package monitoring

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const (
	root     = "../.."
	examples = root + "/examples/monitoring"
)

func read(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestPromtool(t *testing.T) {
	for _, args := range [][]string{{"check", "config", "prometheus.yml"}, {"test", "rules", "alerts_test.yml"}} {
		cmd := exec.Command("promtool", args...)
		cmd.Dir = examples
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("promtool %s (from Debian's prometheus package): %v\n%s", args, err, out)
		}
	}
}

func TestEveryAlertIsTestedAndDocumented(t *testing.T) {
	tests, manual := read(t, examples, "alerts_test.yml"), read(t, root, "docs/metrics.md")
	alerts := regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(read(t, examples, "alerts.yml"), -1)
	for _, alert := range alerts {
		if name := alert[1]; !strings.Contains(tests, "alertname: "+name+"\n") || !strings.Contains(manual, "| "+name+" |") {
			t.Errorf("%s lacks a test, or a row in the manual", name)
		}
	}
	if len(alerts) == 0 {
		t.Error("found no alerts")
	}
}

// The rules' own tests make up their series, so they would pass with a misspelt name.
func TestAlertsUseRealMetrics(t *testing.T) {
	exported := read(t, root, "daemon/internal/metrics/testdata/coordinator.prom")
	for _, use := range regexp.MustCompile(`(coexistd_\w+)(?:\{(le="[^"]*"))?`).FindAllStringSubmatch(read(t, examples, "alerts.yml"), -1) {
		if !regexp.MustCompile(`(?m)^` + use[1] + `[{ ].*` + regexp.QuoteMeta(use[2])).MatchString(exported) {
			t.Errorf("the daemon does not export %s", use[0])
		}
	}
}
