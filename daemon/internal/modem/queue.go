package modem

import (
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
	// ring has capacity samples for the future, and as many for the past, which may have to be sent again.
	ring     ring
	capacity int64
	freed    chan struct{}
	done     <-chan struct{}

	mu sync.Mutex
	// The queue holds the samples from head up to tail. Those before cleared go
	// out come what may, and those before oldest may have been overwritten.
	oldest, head, cleared, tail int64
	packets, messages           spans

	// openings holds the lengths of the latest bursts.
	openings [rememberedBursts]int
	bursts   int
	lastRoom int
	// filled is how many samples the current burst has had, and runs says which of them came from the queue.
	filled int64
	runs   []run
}

// A run is the samples from one index up to another, and the offset in the burst at which they began.
type run struct{ from, to, offset int64 }

func newQueue(done <-chan struct{}, capacity int) *queue {
	capacity = max(capacity, 1)
	return &queue{ring: make(ring, 2*capacity), capacity: int64(capacity), freed: make(chan struct{}, 1), done: done}
}

// push queues samples, and waits for space: that is what pushes back on the source.
func (q *queue) push(samples []complex64, then cut) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(samples) > 0 {
		space := q.ring.span(q.tail, max(q.tail, q.head+q.capacity))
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
		q.bursts, q.filled, q.runs = q.bursts+1, 0, q.runs[:0]
	}
	q.lastRoom = room
	from := q.head
	// Silence is only ever added at the end.
	rest := q.take(dst, room)
	q.runs = append(q.runs, run{from, q.head, q.filled})
	q.filled += int64(len(dst))

	q.oldest = max(q.oldest, q.head-q.capacity)
	q.packets.forget(q.oldest)
	q.messages.forget(q.oldest)
	q.mu.Unlock()
	clear(rest)
	notify(q.freed)
}

// take copies what may go now, and returns the part of dst that is left.
func (q *queue) take(dst []complex64, room int) []complex64 {
	for len(dst) > 0 {
		if q.head == q.cleared {
			if q.cleared = q.nextStop(int64(room)); q.head == q.cleared {
				break
			}
		}
		n := copy(dst, q.ring.span(q.head, q.cleared))
		dst, room, q.head = dst[n:], room-n, q.head+int64(n)
	}
	return dst
}

// nextStop returns how far to send. A packet goes if it fits the room, and waits
// if it may fit another burst. One that fits none is sent message by message on
// the same terms, and a message that fits none is cut anywhere.
func (q *queue) nextStop(room int64) (end int64) {
	full := q.tail-q.head >= q.capacity
	for _, s := range [...]*spans{&q.packets, &q.messages} {
		start, stop, whole := s.around(q.head, q.tail)
		switch end = stop; {
		case whole && end-q.head <= room:
			return end
		case start == q.head && q.mayFit(end-start) && (whole || !full):
			return q.head
		}
	}
	return end
}

// mayFit reports whether a burst of the given length is to be expected. The
// first starts whenever its Grant arrives, and says nothing of the others.
func (q *queue) mayFit(length int64) bool {
	return q.bursts < 2 || length <= int64(slices.Max(q.openings[:]))
}

// takeBack puts the burst's last n samples back, and with them the start of a packet that they belong to.
func (q *queue) takeBack(n int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.filled = max(q.filled-int64(n), 0)
	for _, r := range q.runs {
		if sent := max(q.filled-r.offset, 0); sent < r.to-r.from {
			q.head = max(r.from+sent, q.oldest)
			break
		}
	}
	for _, s := range [...]*spans{&q.packets, &q.messages} {
		if start, end, whole := s.around(q.head, q.tail); whole && start >= q.oldest && q.mayFit(end-start) {
			q.head = start
			break
		}
	}
	// The next fill opens a burst.
	q.cleared, q.runs, q.lastRoom = q.head, q.runs[:0], 0
}

// spans are consecutive stretches of a stream. The last has no end yet.
type spans struct {
	start int64
	ends  []int64
}

func (s *spans) end(at int64) { s.ends = append(s.ends, at) }

// around returns the span that holds an index. One that is not whole yet ends at tail.
func (s *spans) around(index, tail int64) (start, end int64, whole bool) {
	i, _ := slices.BinarySearch(s.ends, index+1)
	if start = s.start; i > 0 {
		start = s.ends[i-1]
	}
	if i == len(s.ends) {
		return start, tail, false
	}
	return start, s.ends[i], true
}

// forget drops the spans that lie before an index.
func (s *spans) forget(index int64) {
	if i, _ := slices.BinarySearch(s.ends, index+1); i > 0 {
		s.start, s.ends = s.ends[i-1], s.ends[i:]
	}
}
