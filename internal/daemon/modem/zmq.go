package modem

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"strings"
	"syscall"

	"github.com/coexistd/coexistd/internal/daemon/modem/zmtp"
)

// mostPeers bounds the memory and the time that a sink's peers can take.
const mostPeers = 4

var errTags = errors.New(`its messages start with stream tags: set "Pass Tags" to No in the flowgraph's ZMQ sink`)

// zmqInlet connects, because GNU Radio's sinks bind.
func zmqInlet(own zmtp.Type, endpoint string, log *slog.Logger) (inlet, error) {
	network, address := socketAddress(endpoint)
	if network == "tcp" && strings.HasPrefix(address, ":") {
		return nil, fmt.Errorf("%s names no host: the daemon connects to the modem, so write it as in tcp://127.0.0.1%s", endpoint, address)
	}
	return func(ctx context.Context, to *intake) {
		var absences, faults complaint
		dialer := net.Dialer{Timeout: 20 * retryDelay}
		for waiting, again := false, true; again; again = pause(ctx) {
			conn, err := dialer.DialContext(ctx, network, address)
			if err != nil {
				if !waiting && ctx.Err() == nil {
					absences.log(log, slog.LevelInfo, "waiting for the modem; sending silence", "cause", err)
				}
				waiting = true
				continue
			}
			waiting = false
			if err := receiveMessages(ctx, conn, own, to, log); err != nil && ctx.Err() == nil {
				faults.log(log, slog.LevelError, "the modem is refused", "error", err)
			}
		}
	}, nil
}

// receiveMessages serves one connection. A peer that merely goes away is no error.
func receiveMessages(ctx context.Context, conn net.Conn, own zmtp.Type, to *intake, log *slog.Logger) error {
	defer closeWith(ctx, conn)()
	peer, err := zmtp.Open(conn, own)
	if err != nil {
		return err
	}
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
func (s *Sink) serveZMQ(own zmtp.Type, endpoint string) error {
	listener, err := listen(socketAddress(endpoint))
	if err != nil {
		return err
	}
	s.workers.Go(func() {
		defer closeWith(s.workers.ctx, listener)()
		places := make(chan struct{}, mostPeers)
		for s.workers.ctx.Err() == nil {
			conn, err := listener.Accept()
			if err != nil {
				pause(s.workers.ctx)
				continue
			}
			select {
			case places <- struct{}{}:
				s.workers.Go(func() {
					s.sendMessages(conn, own)
					<-places
				})
			default:
				s.faults.log(s.log, slog.LevelError, "a modem is refused, because there are too many", "most", mostPeers)
				_ = conn.Close() // nothing was sent
			}
		}
	})
	return nil
}

func (s *Sink) sendMessages(conn net.Conn, own zmtp.Type) {
	ctx, hangUp := context.WithCancel(s.cutOff)
	defer hangUp()
	defer closeWith(ctx, conn)()
	peer, err := zmtp.Open(conn, own)
	if err != nil {
		if ctx.Err() == nil {
			s.faults.log(s.log, slog.LevelError, "a modem is refused", "error", err)
		}
		return
	}
	// Subscribers filter for themselves, so a peer has nothing to tell but that it has gone.
	s.workers.Go(func() {
		_, _ = io.Copy(io.Discard, conn)
		hangUp()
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
