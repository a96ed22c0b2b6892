package zmtp

import (
	"bytes"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"time"
)

// A script is a peer that says its piece and hangs up.
type script struct {
	net.Conn
	says io.Reader
}

func (s script) Read(p []byte) (int, error) { return s.says.Read(p) }
func (script) Write(p []byte) (int, error)  { return len(p), nil }
func (script) SetDeadline(time.Time) error  { return nil }

// handshake is how a PUSH socket opens.
var handshake = "\xff\x00\x00\x00\x00\x00\x00\x00\x00\x7f\x03\x00NULL" + string(make([]byte, 48)) +
	"\x04\x1a\x05READY\x0bSocket-Type\x00\x00\x00\x04PUSH"

// payload returns all that can be read from a peer.
func payload(said []byte) (all []byte) {
	conn, err := Open(script{says: bytes.NewReader(said)}, Pull)
	for buffer := make([]byte, 3); err == nil; {
		var n int
		n, _, err = conn.Next(buffer)
		all = append(all, buffer[:n]...)
	}
	return all
}

func TestKeysAndCommandsAreNoSamples(t *testing.T) {
	const key, ping, short, long = "\x01\x03key", "\x04\x05\x04PING", "\x00\x02ab", "\x02\x00\x00\x00\x00\x00\x00\x00\x04cdef"
	if got := payload([]byte(handshake + key + short + ping + long)); string(got) != "abcdef" {
		t.Errorf("read %q", got)
	}
}

// An eavesdropper passes on what is written to a peer.
type eavesdropper struct {
	script
	heard chan<- string
}

func (e eavesdropper) Write(p []byte) (int, error) {
	e.heard <- string(p)
	return len(p), nil
}

func TestAPongRepeatsThePingsContext(t *testing.T) {
	heard := make(chan string, 1000)
	conn, err := Open(eavesdropper{script{says: strings.NewReader(handshake + "\x04\x0a\x04PING\x00\x05abc")}, heard}, Pull)
	if err != nil {
		t.Fatal(err)
	}
	for len(heard) > 0 {
		<-heard
	}
	if _, _, err := conn.Next(make([]byte, 1)); !errors.Is(err, io.EOF) || !conn.Pinged() {
		t.Fatalf("got %v, and pinged is %t", err, conn.Pinged())
	}
	go conn.AnswerPings(t.Context(), false)
	if got, want := <-heard+<-heard, "\x04\x08\x04PONGabc"; got != want {
		t.Errorf("the answer is %q, want %q", got, want)
	}
}

func FuzzPeer(f *testing.F) {
	f.Add([]byte(handshake + "\x01\x03key\x00\x02ab"))
	f.Add([]byte(handshake + "\x02\x7f\xff\xff\xff\xff\xff\xff\xffendless"))
	f.Fuzz(func(t *testing.T, said []byte) {
		if got := payload(said); len(got) > max(len(said)-greetingSize, 0) {
			t.Errorf("%d bytes came out of %d", len(got), len(said))
		}
	})
}
