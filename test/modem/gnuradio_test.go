//go:build gnuradio

package modem

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/coexistd/coexistd/test/harness"
)

func TestGNURadioPacketsCrossAHandover(t *testing.T) {
	const count = 360
	harness.Binary(t)
	l := newLink(t)
	flowgraph := harness.Start(t, nil, "../../examples/gnuradio/packets.py", "--source", l.source, "--sink", l.sink, "--bytes", "1500", "--count", strconv.Itoa(count))
	flowgraph.AwaitOutput("waiting for coexistd")
	sim := l.simulate(t)
	sim.AwaitOutput(handover)
	before := flowgraph.Output()
	flowgraph.AwaitOutput("came back")
	sim.AwaitOutput("Violations")
	must(t, flowgraph.Wait())
	must(t, sim.Wait())

	moved, all := strings.Count(before, "sent "), flowgraph.Output()
	if complaints := regexp.MustCompile(`.*(WARN|ERROR| :\w+: ).*`).FindAllString(sim.Output()+all, 5); complaints != nil {
		t.Errorf("the example does not run cleanly: %q", complaints)
	}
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
