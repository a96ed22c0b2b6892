//go:build gnuradio

package modem

import (
	"testing"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/test/harness"
)

// vectorFlowgraph takes three messages' worth of samples in vectors of a length, and says how many came.
const vectorFlowgraph = `
import sys, time
from gnuradio import blocks, gr, zeromq
length, endpoint = int(sys.argv[1]), sys.argv[2]
graph, sink = gr.top_block(), blocks.null_sink(gr.sizeof_gr_complex * length)
source = zeromq.pull_source(gr.sizeof_gr_complex, length, endpoint, 100)
graph.connect(source, sink)
graph.start()
while (samples := source.nitems_written(0) * length) < 12288:
    time.sleep(0.01)
graph.stop()
graph.wait()
print("got", samples)
`

func TestGNURadioTakesVectors(t *testing.T) {
	for _, length := range []string{"64", "4096"} {
		endpoint := freeEndpoint(t)
		sink, log := open(t, OpenSink, "zmq-push:"+endpoint)
		flowgraph := harness.Start(t, nil, "/usr/bin/python3", "-c", vectorFlowgraph, length, endpoint)
		log.await(t, "is receiving", 1)
		for range 13 {
			sink.Accept(iq.View(numbered(0, 1001)))
		}
		flowgraph.AwaitOutput("got 12288")
		must(t, flowgraph.Wait())
	}
}
