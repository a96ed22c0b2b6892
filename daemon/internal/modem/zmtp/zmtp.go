// Package zmtp owns as much of ZeroMQ's wire protocol, ZMTP 3.0 with the NULL
// mechanism and the heartbeats of 3.1, as a one-way stream of samples needs.
//
// go-zeromq allocates whatever length a peer announces for a frame. Here a
// message is read piecemeal into the caller's buffer, so its length costs nothing.
package zmtp

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// A Type is a kind of ZeroMQ socket.
type Type string

// The types that carry streams.
const (
	Push Type = "PUSH"
	Pull Type = "PULL"
	Pub  Type = "PUB"
	Sub  Type = "SUB"
)

var partners = map[Type]Type{Push: Pull, Pull: Push, Pub: Sub, Sub: Pub}

// The flags that open a frame.
const (
	flagMore = 1 << iota
	flagLong
	flagCommand
)

const (
	handshakeTimeout = 10 * time.Second
	largestReady     = 4096

	greetingSize  = 64
	signatureSize = 10
	ready         = "\x05READY"
	typeProperty  = "Socket-Type"
)

// A Conn is one connection to one peer.
type Conn struct {
	conn net.Conn
	in   *bufio.Reader
	// left is how much of the current message is unread.
	left int64

	// writing keeps frames whole, as PONGs come from a goroutine of their own.
	writing sync.Mutex
	pongs   chan []byte
	pinged  atomic.Bool
}

// Open shakes hands as a socket of the given type. A Sub subscribes to everything.
// The caller still owns conn, and closes it to interrupt any call.
func Open(conn net.Conn, own Type) (*Conn, error) {
	c := &Conn{conn: conn, in: bufio.NewReader(conn), pongs: make(chan []byte, 1)}
	if err := conn.SetDeadline(time.Now().Add(handshakeTimeout)); err != nil {
		return nil, err
	}
	if err := c.greet(); err != nil {
		return nil, err
	}
	if err := c.introduce(own); err != nil {
		return nil, err
	}
	if own == Sub {
		if _, err := c.Write([]byte{1}); err != nil {
			return nil, err
		}
	}
	return c, conn.SetDeadline(time.Time{})
}

func (c *Conn) greet() error {
	greeting := [greetingSize]byte{0: 0xff, 9: 0x7f, 10: 3}
	copy(greeting[12:], "NULL")
	if _, err := c.conn.Write(greeting[:]); err != nil {
		return err
	}
	// Other protocols and older versions would never send the rest.
	opening, rest := greeting[:signatureSize+1], greeting[signatureSize+1:]
	if _, err := io.ReadFull(c.in, opening); err != nil {
		return fmt.Errorf("no ZeroMQ greeting: %w", err)
	}
	if opening[0] != 0xff || opening[9]&1 == 0 || opening[10] < 3 {
		return errors.New("the peer does not speak the protocol of ZeroMQ 4")
	}
	if _, err := io.ReadFull(c.in, rest); err != nil {
		return fmt.Errorf("no ZeroMQ greeting: %w", err)
	}
	if mechanism := bytes.TrimRight(greeting[12:32], "\x00"); string(mechanism) != "NULL" {
		return fmt.Errorf("the peer asks for %q security, which is not supported", mechanism)
	}
	return nil
}

// introduce exchanges READY commands, and checks that the socket types match.
func (c *Conn) introduce(own Type) error {
	command := append(append([]byte(ready), byte(len(typeProperty))), typeProperty...)
	command = append(binary.BigEndian.AppendUint32(command, uint32(len(own))), own...)
	if err := c.writeFrame(flagCommand, command); err != nil {
		return err
	}

	flags, size, err := c.readHeader()
	if err == nil && (flags&flagCommand == 0 || size > largestReady) {
		return errors.New("the peer's ZeroMQ handshake is malformed")
	}
	if err == nil {
		command = make([]byte, size)
		_, err = io.ReadFull(c.in, command)
	}
	if err != nil {
		return fmt.Errorf("the peer broke off the handshake; is it a %s socket? %w", partners[own], err)
	}
	if peer := socketType(command); peer != partners[own] {
		return fmt.Errorf("the peer is a %q socket, but a %s socket needs a %s", peer, own, partners[own])
	}
	return nil
}

// socketType finds the type among a READY command's properties. It is empty if there is none.
func socketType(command []byte) Type {
	rest, ok := bytes.CutPrefix(command, []byte(ready))
	for ok && len(rest) > 0 && len(rest) >= int(rest[0])+5 {
		nameEnd := 1 + int(rest[0])
		name, size, tail := rest[1:nameEnd], binary.BigEndian.Uint32(rest[nameEnd:]), rest[nameEnd+4:]
		if uint64(size) > uint64(len(tail)) {
			break
		}
		if strings.EqualFold(string(name), typeProperty) {
			return Type(tail[:size])
		}
		rest = tail[size:]
	}
	return ""
}

// Next fills buffer from the current message, or as much of it as the message
// has left, and reports whether the message has ended. Of a message in several
// parts only the last counts: the others are keys that subscribers filter by.
func (c *Conn) Next(buffer []byte) (n int, ended bool, err error) {
	for c.left == 0 {
		flags, size, err := c.readHeader()
		if err != nil {
			return 0, false, err
		}
		switch {
		case flags&flagCommand != 0:
			err = c.command(size)
		case flags&flagMore != 0:
			_, err = io.CopyN(io.Discard, c.in, size)
		default:
			c.left = size
		}
		if err != nil {
			return 0, false, err
		}
	}
	n, err = io.ReadFull(c.in, buffer[:min(int64(len(buffer)), c.left)])
	c.left -= int64(n)
	return n, c.left == 0, err
}

// Write sends one message.
func (c *Conn) Write(message []byte) (int, error) {
	if err := c.writeFrame(0, message); err != nil {
		return 0, err
	}
	return len(message), nil
}

func (c *Conn) readHeader() (flags byte, size int64, err error) {
	if flags, err = c.in.ReadByte(); err != nil {
		return 0, 0, err
	}
	var field [8]byte
	written := field[7:]
	if flags&flagLong != 0 {
		written = field[:]
	}
	if _, err := io.ReadFull(c.in, written); err != nil {
		return 0, 0, err
	}
	if size = int64(binary.BigEndian.Uint64(field[:])); size < 0 {
		return 0, 0, errors.New("the peer sent a frame of impossible length")
	}
	return flags, size, nil
}

func (c *Conn) writeFrame(flags byte, body []byte) error {
	header := []byte{flags, byte(len(body))}
	if len(body) > math.MaxUint8 {
		header = binary.BigEndian.AppendUint64([]byte{flags | flagLong}, uint64(len(body)))
	}
	c.writing.Lock()
	defer c.writing.Unlock()
	_, err := (&net.Buffers{header, body}).WriteTo(c.conn)
	return err
}
