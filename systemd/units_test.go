package systemd

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/coexistd/coexistd/test/harness"
)

const plain, template = "coexistd.service", "coexistd@.service"

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// run returns all that a program prints, and fails the test if the program fails.
func run(t *testing.T, program string, args ...string) string {
	t.Helper()
	out, err := exec.Command(program, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, args, err, out)
	}
	return string(out)
}

// settings returns the values of each line of a unit that sets the key.
func settings(unit, key string) (values []string) {
	for line := range strings.Lines(unit) {
		if value, ok := strings.CutPrefix(line, key+"="); ok {
			values = append(values, strings.TrimSpace(value))
		}
	}
	return values
}

func TestUnitsAreSoundAndHardened(t *testing.T) {
	for file, name := range map[string]string{plain: plain, template: "coexistd@bench.service"} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), name)
			write(t, path, strings.ReplaceAll(read(t, file), "/usr/bin/coexistd", harness.Binary(t)))
			// An unknown key is only a warning, so silence is what counts.
			if out := run(t, "systemd-analyze", "verify", "--man=no", "--recursive-errors=no", path); out != "" {
				t.Errorf("systemd-analyze verify says:\n%s", out)
			}
			// The threshold is in tenths.
			report := strings.TrimSpace(run(t, "systemd-analyze", "security", "--offline=true", "--threshold=25", path))
			t.Log(report[strings.LastIndexByte(report, '\n')+1:])
		})
	}
}

func TestTemplateDiffersOnlyInItsPaths(t *testing.T) {
	asPlain := strings.NewReplacer(" (%i)", "", "coexistd-%i", "coexistd", "%i.toml", "coexistd.toml").Replace(read(t, template))
	if diff := cmp.Diff(read(t, plain), asPlain); diff != "" {
		t.Errorf("-%s +%s:\n%s", plain, template, diff)
	}
	for _, key := range []string{"ExecStartPre", "ExecStart", "ExecStopPost", "StateDirectory", "RuntimeDirectory", "Environment"} {
		if value := strings.Join(settings(read(t, template), key), " "); !strings.Contains(value, "%i") {
			t.Errorf("all instances share %s=%s", key, value)
		}
	}
}

// Each of these would improve the score, and cut the daemon off from its radio.
func TestHardeningLeavesRadiosAlone(t *testing.T) {
	unit := read(t, plain)
	for _, key := range []string{"PrivateDevices", "PrivateNetwork", "PrivateUsers", "DynamicUser", "IPAddressDeny"} {
		if len(settings(unit, key)) > 0 {
			t.Errorf("%s is set", key)
		}
	}
	for key, needed := range map[string]string{"DeviceAllow": "char-usb_device rw", "RestrictAddressFamilies": "AF_NETLINK"} {
		if !strings.Contains(strings.Join(settings(unit, key), " "), needed) {
			t.Errorf("%s lacks %s", key, needed)
		}
	}
}

func TestAccountMayOpenWhatTheRulesMatch(t *testing.T) {
	root := t.TempDir()
	if err := os.Mkdir(filepath.Join(root, "etc"), 0o700); err != nil {
		t.Fatal(err)
	}
	sysusers, err := filepath.Abs("coexistd.sysusers")
	if err != nil {
		t.Fatal(err)
	}
	run(t, "systemd-sysusers", "--root", root, sysusers)
	user, rules := settings(read(t, plain), "User")[0], 0
	for line := range strings.Lines(read(t, "60-coexistd.rules")) {
		if _, rest, ok := strings.Cut(line, `GROUP="`); ok {
			rules++
			group, _, _ := strings.Cut(rest, `"`)
			run(t, "grep", "-x", group+":x:[0-9]*:"+user, filepath.Join(root, "etc", "group"))
		}
	}
	if rules == 0 {
		t.Error("no rule names a group")
	}
}
