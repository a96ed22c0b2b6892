package modem

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/modem/zmtp"
	"github.com/coexistd/coexistd/daemon/internal/throttle"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/internal/lifecycle"
	"github.com/coexistd/coexistd/iq"
)

const (
	// backlogTime is how far a peer may fall behind before it loses samples.
	backlogTime = 500 * time.Millisecond
	// leastBacklog holds two of the largest blocks that a radio delivers.
	leastBacklog = 1 << 19
	// farewell is how long a stop lets peers take their backlog.
	farewell = 200 * time.Millisecond
)

// A Sink passes a receiver's samples to the user's modem.
type Sink struct {
	lifecycle.Stopper
	log, warnings *slog.Logger
	// Samples are written in multiples of unit, which divides backlog.
	backlog, unit int
	// serve finds the peers, and peers counts their goroutines.
	serve func()
	peers sync.WaitGroup
	// cutOff ends a little after Stop, and interrupts their writes.
	cutOff context.Context
	cut    context.CancelFunc

	dropped atomic.Uint64

	mu   sync.Mutex
	taps []*tap
}

// A tap is one peer's backlog: the samples from head up to tail.
type tap struct {
	ring       ring
	head, tail atomic.Int64
	filled     chan struct{}
	overrun    atomic.Bool
}

// OpenSink opens cfg's receive.sink. It does not wait for a peer.
func OpenSink(cfg *config.Config, log *slog.Logger) (*Sink, error) {
	s := newSink(min(max(cfg.Radio.SampleRate.Samples(backlogTime), leastBacklog), largestRing), log.With("sink", cfg.Receive.Sink.String()))
	var err error
	switch at := cfg.Receive.Sink; at.Kind {
	case config.ZMQPush:
		err = s.serveZMQ(zmtp.Push, at)
	case config.ZMQPub:
		err = s.serveZMQ(zmtp.Pub, at)
	case config.FIFO:
		err = s.serveFIFO(at.Address)
	case config.File:
		err = s.serveFile(at.Address)
	default:
		err = fmt.Errorf("%q is not a modem's address", cfg.Receive.Sink)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

func newSink(backlog int, log *slog.Logger) *Sink {
	s := &Sink{Stopper: lifecycle.NewStopper(), log: log, warnings: throttle.Logger(log, clock.Real{}), backlog: backlog, unit: 1}
	s.cutOff, s.cut = context.WithCancel(context.Background())
	return s
}

// Run serves peers until Stop. It then writes out the backlog, as far as they
// take it promptly, and disconnects them.
func (s *Sink) Run() error {
	defer s.cut()
	s.peers.Go(s.serve)
	<-s.Context().Done()
	defer time.AfterFunc(farewell, s.cut).Stop()
	s.peers.Wait()
	return nil
}

// Accept copies the block for each peer that has space for it. It never waits for one.
func (s *Sink) Accept(block iq.Block) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.taps) == 0 {
		s.dropped.Add(uint64(block.Len()))
	}
	for _, t := range s.taps {
		if !t.offer(block) {
			s.dropped.Add(uint64(block.Len()))
		}
	}
}

// Dropped counts the samples that came while there was no peer, and those that each peer missed.
func (s *Sink) Dropped() uint64 { return s.dropped.Load() }

func (t *tap) offer(block iq.Block) bool {
	tail := t.tail.Load()
	end := tail + int64(block.Len())
	if end-t.head.Load() > int64(len(t.ring)) {
		t.overrun.Store(true)
		return false
	}
	for tail < end {
		n := len(iq.Decode(t.ring.span(tail, end), block))
		block, tail = block.Slice(n, block.Len()), tail+int64(n)
	}
	t.tail.Store(end)
	notify(t.filled)
	return true
}

func (s *Sink) attach() *tap {
	t := &tap{ring: make(ring, s.backlog), filled: make(chan struct{}, 1)}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.taps = append(s.taps, t)
	return t
}

func (s *Sink) detach(t *tap) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.taps = slices.DeleteFunc(s.taps, func(other *tap) bool { return other == t })
	s.dropped.Add(uint64(t.tail.Load() - t.head.Load()))
}

// servePeer writes samples from now on to a peer, for as long as it stays.
func (s *Sink) servePeer(ctx context.Context, peer io.Writer) {
	t := s.attach()
	s.log.Info("a modem is receiving")
	if err := s.pour(ctx, t, peer); s.Context().Err() == nil {
		s.log.Info("a modem has gone", "cause", err)
	}
}

// pour empties a tap into w until that fails, ctx ends or the Sink closes, and then detaches it.
func (s *Sink) pour(ctx context.Context, t *tap, w io.Writer) error {
	defer s.detach(t)
	for closing := false; !closing; {
		select {
		case <-t.filled:
		case <-s.Context().Done():
			closing = true
		case <-ctx.Done():
			return io.EOF
		}
		for head := t.head.Load(); head+int64(s.unit) <= t.tail.Load(); {
			samples := t.ring.span(head, min(t.tail.Load(), head+chunkSamples))
			samples = samples[:len(samples)-len(samples)%s.unit]
			if _, err := w.Write(iq.View(samples).Data); err != nil {
				return err
			}
			head = t.head.Add(int64(len(samples)))
			if t.overrun.Swap(false) {
				s.warnings.Warn("the modem is too slow, so received samples are dropped", "total", s.Dropped())
			}
		}
	}
	return nil
}
