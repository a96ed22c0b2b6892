//go:build gnuradio

package modem

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/test/harness"
)

// awaitOutput has more patience than the harness, since a simulation on a busy host runs slow.
func awaitOutput(t *testing.T, p *harness.Process, text string) {
	t.Helper()
	for giveUp := time.Now().Add(3 * time.Minute); !strings.Contains(p.Output(), text); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(giveUp) {
			t.Fatalf("gave up waiting for the output %q", text)
		}
	}
}

func TestGNURadioPacketsCrossAHandover(t *testing.T) {
	const count = 1200
	harness.Binary(t)
	l := newLink(t)
	flowgraph := harness.Start(t, nil, "../../examples/gnuradio/packets.py", "--source", l.source, "--sink", l.sink, "--count", strconv.Itoa(count))
	awaitOutput(t, flowgraph, "waiting for coexistd")
	sim := l.simulate(t)
	awaitOutput(t, sim, handover)
	before := flowgraph.Output()
	awaitOutput(t, flowgraph, "came back")
	awaitOutput(t, sim, "Violations")
	must(t, flowgraph.Wait())
	must(t, sim.Wait())

	moved, all := strings.Count(before, "sent "), flowgraph.Output()
	for _, side := range []struct {
		name     string
		from, to int
	}{{"before", 0, moved}, {"after", moved, count}} {
		sent, received := side.to-side.from, 0
		for number := side.from; number < side.to; number++ {
			received += strings.Count(all, fmt.Sprintf("received %d\n", number))
		}
		t.Logf("%s the handover: %d packets sent, %d received with a good CRC", side.name, sent, received)
		// The primary user is on air together with the link for up to one burst.
		if sent < 100 || received < sent*98/100 {
			t.Errorf("too few packets crossed %s the handover", side.name)
		}
	}
	if early := strings.Count(before, "received "); early < 100 {
		t.Errorf("only %d packets had arrived by the handover", early)
	}
}
