package modem

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/modem/zmtp"
	"github.com/coexistd/coexistd/internal/lifecycle"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/units"
)

const (
	// queueTime exceeds the longest burst of a default schedule, so that any packet that fits one fits the queue.
	queueTime = 200 * time.Millisecond
	// chunkSamples is the most that an inlet hands over at once.
	chunkSamples = 8192

	// A packet whose end is not marked is taken to be whole after patience. A
	// stream that has marked ends with zeros is more likely late than finished.
	patience          = 50 * time.Millisecond
	delimitedPatience = 500 * time.Millisecond
)

// A Source supplies a node with the user's waveform, held to the configured level and channel width.
type Source struct {
	lifecycle.Stopper
	queue  *queue
	framer *framer
	inlet  inlet
}

// An inlet feeds a source's bytes to an intake until ctx ends.
type inlet func(ctx context.Context, to *intake)

// OpenSource opens cfg's transmit.source. It does not wait for a peer.
func OpenSource(cfg *config.Config, log *slog.Logger) (*Source, error) {
	log = log.With("source", cfg.Transmit.Source.String())
	rate := cfg.Radio.SampleRate
	if rate <= 0 {
		return nil, errors.New("a modem needs radio.sample_rate")
	}
	width := rate
	for _, ch := range cfg.Zone.Channels {
		width = min(width, ch.Band.Width)
	}
	s := &Source{Stopper: lifecycle.NewStopper()}
	s.queue = newQueue(s.Context().Done(), min(rate.Samples(max(queueTime, cfg.Sensing.Period)), largestRing/2))
	var err error
	if s.framer, err = newFramer(s.queue, rate, width, cfg.Transmit.Level, log); err != nil {
		return nil, err
	}
	if s.inlet, err = openInlet(cfg.Transmit.Source, rate, log); err != nil {
		return nil, err
	}
	return s, nil
}

func openInlet(source config.Endpoint, rate units.Hertz, log *slog.Logger) (inlet, error) {
	switch source.Kind {
	case config.ZMQPull:
		return zmqInlet(zmtp.Pull, source, log), nil
	case config.ZMQSub:
		return zmqInlet(zmtp.Sub, source, log), nil
	case config.FIFO:
		return fifoInlet(source.Address, log)
	case config.File:
		return recordingInlet(source.Address, rate, log)
	}
	return nil, fmt.Errorf("%q is not a modem's address", source)
}

// Run reads the modem until Stop, and then discards what is queued.
func (s *Source) Run() error {
	var reading sync.WaitGroup
	in := newIntake(s.Context())
	reading.Go(func() { s.inlet(s.Context(), in) })
	in.drain(s.framer)
	reading.Wait()
	return nil
}

// Fill fills dst with what is ready and fits the room left in the burst, and the rest with silence.
func (s *Source) Fill(dst []complex64, room int) { s.queue.fill(dst, room) }

// TakeBack says that a burst was cut short, and that its last n samples never reached the air. They are sent again.
func (s *Source) TakeBack(n int) { s.queue.takeBack(n) }

// A boundary says what follows a chunk.
type boundary int

const (
	// midMessage promises more samples.
	midMessage boundary = iota
	// lull promises nothing, and says nothing of packets.
	lull
	messageEnd
	streamEnd
)

type chunk struct {
	samples []complex64
	then    boundary
}

// An intake carries chunks from an inlet's goroutine to the framer's, which
// thus notices a pause while the inlet is blocked in a read.
type intake struct {
	ctx  context.Context
	full chan chunk
	free chan []complex64

	// filling is the inlet's buffer. It starts with partial bytes of a sample that a read has cut.
	filling []complex64
	partial int
}

func newIntake(ctx context.Context) *intake {
	const buffers = 4
	in := &intake{ctx: ctx, full: make(chan chunk, buffers), free: make(chan []complex64, buffers)}
	for range buffers {
		in.free <- make([]complex64, chunkSamples)
	}
	in.filling = <-in.free
	return in
}

// space returns where the inlet puts its next bytes.
func (in *intake) space() []byte { return iq.View(in.filling).Data[in.partial:] }

// commit passes on the first n bytes of space, and blocks while the queue is full.
// The end of a stream takes a partial sample with it, so that the next starts on a whole one.
func (in *intake) commit(n int, then boundary) {
	var next []complex64
	select {
	case next = <-in.free:
	case <-in.ctx.Done():
		return
	}
	n += in.partial
	whole := n / sampleSize
	in.partial = 0
	if then != streamEnd {
		in.partial = copy(iq.View(next).Data, iq.View(in.filling).Data[whole*sampleSize:n])
	}
	in.full <- chunk{in.filling[:whole], then}
	in.filling = next
}

// drain feeds the framer until the intake's context ends.
func (in *intake) drain(f *framer) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for last := streamEnd; in.ctx.Err() == nil; {
		var overdue <-chan time.Time
		if len(f.held) > 0 && last != midMessage && len(in.full) == 0 {
			timer.Reset(time.Until(f.due()))
			overdue = timer.C
		}
		select {
		case <-in.ctx.Done():
		case <-overdue:
			f.endPacket()
		case c := <-in.full:
			f.add(c.samples, c.then)
			last = c.then
			in.free <- c.samples[:chunkSamples]
		}
	}
}
