package modem

import (
	"io"
	"log"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/go-zeromq/zmq4"

	"github.com/coexistd/coexistd/daemon/internal/modem/zmtp"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/test/harness"
)

var hush = zmq4.WithLogger(log.New(io.Discard, "", 0))

func closing(t *testing.T, s zmq4.Socket) zmq4.Socket {
	t.Cleanup(func() { _ = s.Close() }) // the test may have closed it
	return s
}

func bind(t *testing.T, s zmq4.Socket, endpoint string) zmq4.Socket {
	t.Helper()
	must(t, closing(t, s).Listen(endpoint))
	return s
}

func freeEndpoint(t *testing.T) string { return "tcp://" + harness.FreeAddress(t) }

func TestPullFromPeersThatComeAndGo(t *testing.T) {
	endpoint := freeEndpoint(t)
	source, log := open(t, OpenSource, "zmq-pull:"+endpoint)
	log.await(t, "waiting for the modem", 1)
	for round := range 2 {
		peer, stream := bind(t, zmq4.NewPush(t.Context(), hush), endpoint), numbered(round, 20_000)
		// Samples are cut between messages, and the last is left unfinished.
		data := slices.Concat(iq.View(stream).Data, []byte{1, 2, 3})
		for _, message := range [][]byte{data[:5], {}, data[5:201], data[201:150_001], data[150_001:]} {
			must(t, peer.Send(zmq4.NewMsg(message)))
		}
		if !slices.Equal(take(t, source, len(stream)), stream) {
			t.Fatalf("the samples of peer %d differ", round)
		}
		must(t, peer.Close())
		log.await(t, "has gone", round+1)
	}
}

func TestSubscribeSkipsKeys(t *testing.T) {
	endpoint := "ipc://" + filepath.Join(t.TempDir(), "s")
	peer, stream := bind(t, zmq4.NewPub(t.Context(), hush), endpoint), numbered(0, 100)
	source, _ := open(t, OpenSource, "zmq-sub:"+endpoint)
	harness.Await(t, "the subscription", func() bool { return len(peer.(zmq4.Topics).Topics()) > 0 })
	must(t, peer.SendMulti(zmq4.NewMsgFrom([]byte("key"), iq.View(stream).Data)))
	if !slices.Equal(take(t, source, len(stream)), stream) {
		t.Error("the samples differ")
	}
}

func TestTagsAreRefused(t *testing.T) {
	endpoint := freeEndpoint(t)
	peer := bind(t, zmq4.NewPush(t.Context(), hush), endpoint)
	source, log := open(t, OpenSource, "zmq-pull:"+endpoint)
	header := [19]byte{0xf0, 0x5f, 1}
	must(t, peer.Send(zmq4.NewMsg(slices.Concat(header[:], iq.View(numbered(0, 100)).Data))))
	log.await(t, "Pass Tags", 1)
	if len(audible(burst(source.queue, 1000))) > 0 {
		t.Error("samples were sent")
	}
}

func TestWrongPeersAreNamed(t *testing.T) {
	endpoint := freeEndpoint(t)
	bind(t, zmq4.NewPub(t.Context(), hush), endpoint)
	_, log := open(t, OpenSource, "zmq-pull:"+endpoint)
	log.await(t, "a PULL socket needs a PUSH", 1)

	address := harness.FreeAddress(t)
	_, log = open(t, OpenSink, "zmq-pub:tcp://"+address)
	conn, err := net.Dial("tcp", address)
	must(t, err)
	defer closeWith(t.Context(), conn)()
	_, err = io.WriteString(conn, "GET / HTTP/1.1\r\n\r\n")
	must(t, err)
	log.await(t, "does not speak", 1)
}

func TestEndlessMessageIsStreamed(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer closeWith(t.Context(), listener)()
	source, _ := open(t, OpenSource, "zmq-pull:tcp://"+listener.Addr().String())
	conn, err := listener.Accept()
	must(t, err)
	defer closeWith(t.Context(), conn)()
	_, err = zmtp.Open(conn, zmtp.Push)
	must(t, err)

	stream := slices.Concat(numbered(0, 100), make([]complex64, chunkSamples))
	exbibyte := []byte{2, 0x10, 0, 0, 0, 0, 0, 0, 0}
	_, err = conn.Write(slices.Concat(exbibyte, iq.View(stream).Data))
	must(t, err)
	if !slices.Equal(take(t, source, 100), stream[:100]) {
		t.Error("the samples differ")
	}
}

func TestEveryPeerGetsTheWholeStream(t *testing.T) {
	for _, kind := range []string{"zmq-push:", "zmq-pub:"} {
		endpoint := freeEndpoint(t)
		sink, log := open(t, OpenSink, kind+endpoint)
		sink.Accept(iq.View(numbered(0, 7)))

		var peers []zmq4.Socket
		for range 2 {
			peer := closing(t, zmq4.NewPull(t.Context(), hush))
			if kind == "zmq-pub:" {
				peer = closing(t, zmq4.NewSub(t.Context(), hush))
				must(t, peer.SetOption(zmq4.OptionSubscribe, ""))
			}
			must(t, peer.Dial(endpoint))
			peers = append(peers, peer)
		}
		log.await(t, "is receiving", 2)

		for range 5 {
			sink.Accept(iq.Block{Format: iq.CS8, Data: slices.Repeat([]byte{64, 0xe0}, 4097)})
		}
		want := iq.View(slices.Repeat([]complex64{0.5 - 0.25i}, 5*4096)).Data
		for _, peer := range peers {
			var got []byte
			for len(got) < len(want) {
				message, err := peer.Recv()
				must(t, err)
				if got = append(got, message.Bytes()...); len(got)%(4096*sampleSize) != 0 {
					t.Fatalf("%s a message cuts a vector, which GNU Radio refuses", kind)
				}
			}
			if !slices.Equal(got, want) {
				t.Errorf("%s the samples differ", kind)
			}
			must(t, peer.Close())
		}
		log.await(t, "has gone", 2)
		if sink.Dropped() != 7+2*5 {
			t.Errorf("%s %d samples were dropped, want the 7 from before there was a peer, and the 5 that each left", kind, sink.Dropped())
		}
	}
}

func TestStalledPeerOnlyLosesSamples(t *testing.T) {
	// The socket file is that of a daemon that was killed.
	path := filepath.Join(t.TempDir(), "s")
	stale, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
	must(t, err)
	stale.SetUnlinkOnClose(false)
	must(t, stale.Close())

	sink, log := open(t, OpenSink, "zmq-push:ipc://"+path)
	conn, err := net.Dial("unix", path)
	must(t, err)
	defer closeWith(t.Context(), conn)()
	peer, err := zmtp.Open(conn, zmtp.Pull)
	must(t, err)
	log.await(t, "is receiving", 1)

	const blocks, size = 100, 10_000
	block := iq.View(numbered(0, size))
	for range blocks {
		sink.Accept(block)
	}
	log.stop()
	got := 0
	for buffer := make([]byte, chunkSamples*sampleSize); ; {
		n, _, err := peer.Next(buffer)
		if err != nil {
			break
		}
		got += n / sampleSize
	}
	if dropped := int(sink.Dropped()); dropped == 0 || got+dropped != blocks*size {
		t.Errorf("of %d samples, %d arrived and %d count as dropped", blocks*size, got, dropped)
	}
}

func TestUnusableAddresses(t *testing.T) {
	taken := freeEndpoint(t)
	_, log := open(t, OpenSink, "zmq-push:"+taken)
	if _, err := OpenSink(settings("zmq-pub:"+taken), log.logger()); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("binding a taken port: %v", err)
	}
}
