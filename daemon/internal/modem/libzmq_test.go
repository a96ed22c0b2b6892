package modem

import (
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/test/harness"
)

// libzmqPeer sends or receives, with heartbeats. It prints a line when it
// is connected and when it is cut off, and ends once it has kept a connection for 2 s.
const libzmqPeer = `
import sys, time, zmq
from zmq.utils.monitor import recv_monitor_message
kind, endpoint = sys.argv[1:]
socket = zmq.Context().socket(getattr(zmq, kind))
socket.heartbeat_ivl, socket.heartbeat_timeout, socket.sndhwm = 50, 700, 4
monitor = socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED)
(socket.bind if kind == "PUSH" else socket.connect)(endpoint)
since = None
while True:
    if monitor.poll(1):
        lost = recv_monitor_message(monitor)["event"] == zmq.EVENT_DISCONNECTED
        since = None if lost else time.monotonic()
        print("lost" if lost else "connected", flush=True)
    elif since and time.monotonic() > since + 2:
        print("kept", flush=True)
        break
    try:
        if kind != "PUSH":
            print("bytes", len(socket.recv(zmq.NOBLOCK)), flush=True)
        elif since and time.monotonic() > since + 0.2:
            socket.send(b"\0\0\0\x3e" * 65536, zmq.NOBLOCK)
    except zmq.Again:
        pass
socket.close(0)
`

func startLibzmq(t *testing.T, kind, endpoint string) *harness.Process {
	t.Helper()
	const python = "/usr/bin/python3"
	if out, err := exec.CommandContext(t.Context(), python, "-c", "import zmq").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s\ninstall the Debian package python3-zmq", err, out)
	}
	return harness.Start(t, nil, python, "-c", libzmqPeer, kind, endpoint)
}

func awaitKept(t *testing.T, peer *harness.Process) {
	t.Helper()
	harness.Await(t, "the peer's verdict", func() bool {
		return strings.Contains(peer.Output(), "kept\n") || strings.Contains(peer.Output(), "lost")
	})
	if strings.Contains(peer.Output(), "lost") {
		t.Error("the peer lost its connection")
	}
}

// Nothing takes the samples, as during a mute, so the queue fills and the PINGs wait behind them.
func TestASenderWithHeartbeatsStaysConnected(t *testing.T) {
	t.Parallel()
	endpoint := freeEndpoint(t)
	open(t, OpenSource, "zmq-pull:"+endpoint)
	awaitKept(t, startLibzmq(t, "PUSH", endpoint))
}

func TestAReceiverWithHeartbeatsStaysConnected(t *testing.T) {
	t.Parallel()
	endpoint := freeEndpoint(t)
	sink, log := open(t, OpenSink, "zmq-push:"+endpoint)
	peer := startLibzmq(t, "PULL", endpoint)
	log.await(t, "is receiving", 1)
	for range 5 {
		sink.Accept(iq.View(numbered(0, 1001)))
		time.Sleep(time.Millisecond)
	}
	awaitKept(t, peer)
	if want := "connected\nbytes 32768\nkept\n"; peer.Output() != want && peer.Output() != "bytes 32768\nconnected\nkept\n" {
		t.Errorf("the peer says %q, want %q", peer.Output(), want)
	}
}
