package modem

import (
	"io"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/go-zeromq/zmq4"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/test/harness"
)

const handover = "moves from home to backup"

var hush = zmq4.WithLogger(log.New(io.Discard, "", 0))

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A link is the example scenario, on ports of its own.
type link struct{ scenario, source, sink string }

// newLink takes edits: pairs of old and new text in the scenario.
func newLink(t *testing.T, edits ...string) link {
	l := link{filepath.Join(t.TempDir(), "scenario.toml"), "tcp://" + harness.FreeAddress(t), "tcp://" + harness.FreeAddress(t)}
	data, err := os.ReadFile("../../examples/gnuradio/scenario.toml")
	must(t, err)
	edits = append(edits, "tcp://127.0.0.1:5555", l.source, "tcp://127.0.0.1:5556", l.sink)
	for pair := range slices.Chunk(edits, 2) {
		if !strings.Contains(string(data), pair[0]) {
			t.Fatalf("the scenario has no %s", pair[0])
		}
	}
	must(t, os.WriteFile(l.scenario, []byte(strings.NewReplacer(edits...).Replace(string(data))), 0o600))
	return l
}

func (l link) simulate(t *testing.T) *harness.Process {
	return harness.Start(t, nil, harness.Binary(t), "simulate", l.scenario, "--real-time")
}

// sendForEver binds a PUSH socket, and sends it as many messages as it takes.
func sendForEver(t *testing.T, endpoint string, message func(number int) []complex64) {
	push := zmq4.NewPush(t.Context(), hush)
	must(t, push.Listen(endpoint))
	go func() {
		for n := 0; push.Send(zmq4.NewMsg(iq.View(message(n)).Data)) == nil; {
			n++
		}
	}()
	t.Cleanup(func() { _ = push.Close() }) // its peer may be gone
}

// A pulse's length tells its number, so any that is cut, lost or repeated shows.
func pulseLength(number int) int { return 100 + number*37%301 }

// TestPulsesCrossAHandoverWhole keeps a link saturated, so that every burst is full to its end.
func TestPulsesCrossAHandoverWhole(t *testing.T) {
	// The thresholds are half of a pulse's height at each kind of receiver.
	for radio, threshold := range map[string]float32{"usrp": 0.03, "hackrf": 0.14} {
		t.Run(radio, func(t *testing.T) {
			t.Parallel()
			l := newLink(t, `"1 MHz"`, `"250 kHz"`, `"900 kHz"`, `"250 kHz"`, `"5 s"`, `"2.5 s"`, `"15 s"`, `"30 s"`,
				`"5 dBm"`, `"0 dBm"`, `name = "ofdm"`, "name = \"pulses\"\nradio = \""+radio+`"`)
			sim := l.simulate(t)
			pull := zmq4.NewPull(t.Context(), hush, zmq4.WithDialerMaxRetries(120))
			must(t, pull.Dial(l.sink))
			defer func() { _ = pull.Close() }() // its peer may be gone
			receive := func() []complex64 {
				message, err := pull.Recv()
				must(t, err)
				return iq.Decode(make([]complex64, len(message.Bytes())/8), iq.Block{Data: message.Bytes()})
			}
			// A receiver's first frames go to a look at every channel.
			for heard := 0; heard < 125_000; {
				heard += len(receive())
			}
			sendForEver(t, l.source, func(number int) []complex64 {
				return slices.Concat(slices.Repeat([]complex64{1}, pulseLength(number)), make([]complex64, 40))
			})

			var pulses, after, length int
			for after < 500 {
				moved := strings.Contains(sim.Output(), handover)
				for _, s := range receive() {
					if real(s) > threshold {
						length++
					} else if length > 0 {
						if length != pulseLength(pulses) {
							t.Fatalf("pulse %d is %d samples long instead of %d", pulses, length, pulseLength(pulses))
						}
						if pulses, length = pulses+1, 0; moved {
							after++
						}
					}
				}
			}
			t.Logf("%d pulses crossed, %d of them after the handover", pulses, after)
		})
	}
}
