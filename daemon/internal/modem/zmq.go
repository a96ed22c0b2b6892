package modem

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"syscall"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/modem/zmtp"
	"github.com/coexistd/coexistd/daemon/internal/throttle"
	"github.com/coexistd/coexistd/internal/clock"
)

const (
	// mostPeers bounds the memory and the time that a sink's peers can take.
	mostPeers = 4
	// messageUnit divides the samples in each of a sink's messages. A GNU Radio
	// source refuses a message that does not hold whole vectors.
	messageUnit = 4096
)

var errTags = errors.New(`its messages start with stream tags: set "Pass Tags" to No in the flowgraph's ZMQ sink`)

// zmqInlet connects, because GNU Radio's sinks bind.
func zmqInlet(own zmtp.Type, at config.Endpoint, log *slog.Logger) inlet {
	return func(ctx context.Context, to *intake) {
		warnings := throttle.Logger(log, clock.Real{})
		dialer := net.Dialer{Timeout: 20 * retryDelay}
		// heartbeats is set if the last peer sent any. The next is likely to, but its first may be stuck behind samples.
		heartbeats := false
		for waiting, again := false, true; again; again = pause(ctx) {
			conn, err := dialer.DialContext(ctx, at.Network, at.Address)
			if err != nil {
				if !waiting && ctx.Err() == nil {
					warnings.Info("waiting for the modem; sending silence", "cause", err)
				}
				waiting = true
				continue
			}
			waiting = false
			if err := receiveMessages(ctx, conn, own, &heartbeats, to, log); err != nil && ctx.Err() == nil {
				warnings.Error("the modem is refused", "error", err)
			}
		}
	}
}

// receiveMessages serves one connection. A peer that merely goes away is no error.
func receiveMessages(ctx context.Context, conn net.Conn, own zmtp.Type, heartbeats *bool, to *intake, log *slog.Logger) error {
	defer closeWith(ctx, conn)()
	peer, err := zmtp.Open(conn, own)
	if err != nil {
		return err
	}
	answering, stop := context.WithCancel(ctx)
	defer stop()
	go peer.AnswerPings(answering, *heartbeats)
	defer func() { *heartbeats = peer.Pinged() }()
	defer to.commit(0, streamEnd)
	for first := true; ; first = false {
		n, ended, err := peer.Next(to.space())
		switch {
		case err != nil:
			if !first && ctx.Err() == nil {
				log.Info("the modem has gone", "cause", err)
			}
			return nil
		case first && hasTagHeader(to.space()[:n]):
			return errTags
		case first:
			log.Info("the modem is sending")
		}
		if ended {
			to.commit(n, messageEnd)
		} else {
			to.commit(n, midMessage)
		}
	}
}

// hasTagHeader recognises what GNU Radio's pass_tags puts before every message:
// the magic 0x5FF0, version 1, and then an offset and a count of tags in 64 bits
// each. The count's high bytes tell it from a sample that happens to look so.
func hasTagHeader(message []byte) bool {
	return len(message) >= 19 && bytes.HasPrefix(message, []byte{0xf0, 0x5f, 1}) && [4]byte(message[15:19]) == [4]byte{}
}

// closeWith closes c when ctx ends, or when the result is called.
func closeWith(ctx context.Context, c io.Closer) func() {
	hangUp := func() { _ = c.Close() } // nothing is buffered, and closing twice does no harm
	stop := context.AfterFunc(ctx, hangUp)
	return func() {
		stop()
		hangUp()
	}
}

// serveZMQ binds, because GNU Radio's sources connect. Every peer gets the whole
// stream, also from a PUSH socket: a share of the messages would be no use to anyone.
func (s *Sink) serveZMQ(own zmtp.Type, at config.Endpoint) error {
	listener, err := listen(at.Network, at.Address)
	if err != nil {
		return err
	}
	s.unit, s.backlog = messageUnit, s.backlog/messageUnit*messageUnit
	s.serve = func() {
		defer closeWith(s.Context(), listener)()
		places := make(chan struct{}, mostPeers)
		for s.Context().Err() == nil {
			conn, err := listener.Accept()
			if err != nil {
				pause(s.Context())
				continue
			}
			select {
			case places <- struct{}{}:
				s.peers.Go(func() {
					s.sendMessages(conn, own)
					<-places
				})
			default:
				s.warnings.Error("a modem is refused, because there are too many", "most", mostPeers)
				_ = conn.Close() // nothing was sent
			}
		}
	}
	return nil
}

func (s *Sink) sendMessages(conn net.Conn, own zmtp.Type) {
	ctx, hangUp := context.WithCancel(s.cutOff)
	defer hangUp()
	defer closeWith(ctx, conn)()
	peer, err := zmtp.Open(conn, own)
	if err != nil {
		if ctx.Err() == nil {
			s.warnings.Error("a modem is refused", "error", err)
		}
		return
	}
	// Subscribers filter for themselves, so a peer has nothing to tell but that it is there, or has gone.
	s.peers.Go(func() { peer.AnswerPings(ctx, false) })
	s.peers.Go(func() {
		defer hangUp()
		for ignored := make([]byte, 256); ; {
			if _, _, err := peer.Next(ignored); err != nil {
				return
			}
		}
	})
	s.servePeer(ctx, peer)
}

// listen takes over the socket file of a process that was killed, and no other file.
func listen(network, address string) (net.Listener, error) {
	if info, err := os.Lstat(address); network == "unix" && err == nil && info.Mode().Type() == fs.ModeSocket {
		if conn, err := net.Dial(network, address); err == nil {
			_ = conn.Close() // it is in use, as Listen will say
		} else if errors.Is(err, syscall.ECONNREFUSED) {
			_ = os.Remove(address) // if this fails, so does Listen
		}
	}
	return net.Listen(network, address)
}
