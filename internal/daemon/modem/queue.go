package modem

import (
	"math"
	"slices"
	"sync"
)

const (
	// silenceGrain is the length of the packets that silence is queued as, so that any burst can end within it.
	silenceGrain = 128
	// rememberedBursts is how far back the longest burst is looked for. Bursts
	// vary, and a packet may wait this many for one that is long enough.
	rememberedBursts = 8
)

// A cut says how good a place is for a pause.
type cut int

const (
	midPacket cut = iota
	// messageCut may be the end of a packet, or wherever a stream happened to be cut.
	messageCut
	packetCut
)

// A queue holds samples that are fit to send, and lets them out so that no
// packet is torn by the end of a burst or by a source that is late.
type queue struct {
	ring  ring
	freed chan struct{}
	done  <-chan struct{}

	mu sync.Mutex
	// The queue holds the samples from head up to tail. Those before cleared go out come what may.
	head, cleared, tail int64
	packets, messages   spans
	// openings holds the lengths of the latest bursts.
	openings [rememberedBursts]int
	bursts   int
	lastRoom int
}

func newQueue(done <-chan struct{}, capacity int) *queue {
	return &queue{ring: make(ring, max(capacity, 1)), freed: make(chan struct{}, 1), done: done}
}

// push queues samples, and waits for space: that is what pushes back on the source.
func (q *queue) push(samples []complex64, then cut) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(samples) > 0 {
		space := q.ring.span(q.tail, q.head+int64(len(q.ring)))
		q.mu.Unlock()
		n := copy(space, samples)
		stopped := n == 0 && !q.awaitSpace()
		q.mu.Lock()
		if stopped {
			return
		}
		samples, q.tail = samples[n:], q.tail+int64(n)
	}
	if then >= messageCut {
		q.messages.end(q.tail)
	}
	if then == packetCut {
		q.packets.end(q.tail)
	}
}

func (q *queue) awaitSpace() bool {
	select {
	case <-q.freed:
		return true
	case <-q.done:
		return false
	}
}

func (q *queue) pushSilence(zeros []complex64) {
	for grain := range slices.Chunk(zeros, silenceGrain) {
		q.push(grain, packetCut)
	}
}

func (q *queue) fill(dst []complex64, room int) {
	q.mu.Lock()
	// Within a burst, the room only shrinks.
	if room >= q.lastRoom {
		q.openings[q.bursts%rememberedBursts] = room
		q.bursts++
	}
	q.lastRoom = room
	for len(dst) > 0 {
		if q.head == q.cleared {
			if q.cleared = q.nextStop(int64(room)); q.head == q.cleared {
				break
			}
		}
		n := copy(dst, q.ring.span(q.head, q.cleared))
		dst, room, q.head = dst[n:], room-n, q.head+int64(n)
	}
	q.mu.Unlock()
	clear(dst)
	notify(q.freed)
}

// nextStop returns how far to send. A packet goes if it fits the room, and waits
// if it may fit another burst. One that fits none is sent message by message on
// the same terms, and a message that fits none is cut anywhere.
func (q *queue) nextStop(room int64) int64 {
	longest := int64(slices.Max(q.openings[:]))
	if q.bursts < 2 {
		// The first burst starts whenever its Grant arrives, and says nothing of the others.
		longest = math.MaxInt64
	}
	full := q.tail-q.head == int64(len(q.ring))
	q.packets.advance(q.head)
	q.messages.advance(q.head)

	var end int64
	for _, s := range [...]*spans{&q.packets, &q.messages} {
		whole := len(s.ends) > 0
		if end = q.tail; whole {
			end = s.ends[0]
		}
		switch {
		case whole && end-q.head <= room:
			return end
		case s.start == q.head && end-s.start <= longest && (whole || !full):
			return q.head
		}
	}
	return end
}

// spans are consecutive stretches of a stream. The last has no end yet.
type spans struct {
	start int64
	ends  []int64
}

func (s *spans) end(at int64) { s.ends = append(s.ends, at) }

// advance drops the spans that lie before the index.
func (s *spans) advance(index int64) {
	for len(s.ends) > 0 && s.ends[0] <= index {
		s.start, s.ends = s.ends[0], s.ends[1:]
	}
}
