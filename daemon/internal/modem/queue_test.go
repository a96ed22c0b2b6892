package modem

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

// burst drains a queue as a node does, a little at a time.
func burst(q *queue, length int) []complex64 {
	out, room := make([]complex64, length), length
	for part := range slices.Chunk(out, 170) {
		q.fill(part, room)
		room -= len(part)
	}
	return out
}

// expectBursts checks how much signal each burst carries, and that together they carry the stream.
func expectBursts(t *testing.T, q *queue, stream []complex64, lengths, want []int) {
	t.Helper()
	var all []complex64
	var carried []int
	for _, length := range lengths {
		signal := audible(burst(q, length))
		all, carried = append(all, signal...), append(carried, len(signal))
	}
	if !slices.Equal(carried, want) || !slices.Equal(all, audible(stream)) {
		t.Errorf("the bursts carry %v samples, want %v, in order", carried, want)
	}
}

func TestPacketsBetweenZerosAreNotCut(t *testing.T) {
	l := newLine(t, rate)
	var stream []complex64
	for i := range 5 {
		stream = slices.Concat(stream, numbered(400*i, 400), make([]complex64, 50))
	}
	for message := range slices.Chunk(slices.Clone(stream), 77) {
		l.add(message, messageEnd)
	}
	expectBursts(t, l.queue, stream, []int{300, 1000, 200, 1000, 1000}, []int{0, 800, 0, 800, 400})
}

func TestMessagesAreNotCut(t *testing.T) {
	l, stream := newLine(t, rate), numbered(0, 4500)
	for message := range slices.Chunk(slices.Clone(stream), 900) {
		l.add(message, messageEnd)
	}
	l.add(nil, streamEnd)
	expectBursts(t, l.queue, stream, []int{2000, 2000, 2000, 2000}, []int{0, 1800, 1800, 900})
}

func TestWhatFitsNoBurstIsCutAndNotLost(t *testing.T) {
	l, stream := newLine(t, rate), numbered(0, 2500)
	l.add(slices.Clone(stream), streamEnd)
	expectBursts(t, l.queue, stream, []int{1000, 1000, 1000, 1000}, []int{0, 1000, 1000, 500})
}

func TestPacketDoesNotWaitForEverForALongBurst(t *testing.T) {
	l := newLine(t, rate)
	burst(l.queue, 5000)
	l.add(numbered(0, 2000), streamEnd)
	for range rememberedBursts - 1 {
		if len(audible(burst(l.queue, 1000))) > 0 {
			t.Fatal("the packet was cut while a longer burst was likely")
		}
	}
	if len(audible(burst(l.queue, 1000))) == 0 {
		t.Error("the packet is still waiting")
	}
}

func TestLatePacketIsNotTorn(t *testing.T) {
	// The packet is several of the limiter's pieces long, so its start is queued before its end arrives.
	l, packet := newLine(t, rate), numbered(0, 9000)
	l.add(slices.Clone(packet[:8000]), messageEnd)
	expectBursts(t, l.queue, nil, []int{20_000, 20_000, 20_000}, []int{0, 0, 0})
	l.add(slices.Concat(packet[8000:], make([]complex64, gapSamples)), messageEnd)
	expectBursts(t, l.queue, packet, []int{20_000}, []int{9000})
}

func TestMarksStayBounded(t *testing.T) {
	q := newQueue(nil, 1000)
	for range 100 {
		q.push(numbered(0, 100), packetCut)
		burst(q, 200)
	}
	if n := len(q.packets.ends) + len(q.messages.ends); n > 20 {
		t.Errorf("the queue keeps %d marks", n)
	}
}

func TestCutBurstIsTakenBack(t *testing.T) {
	for name, c := range map[string]struct{ packet, filled, unsent, resumes int }{
		"within a packet":           {packet: 400, filled: 1100, unsent: 500, resumes: 400},
		"between packets":           {packet: 400, filled: 1100, unsent: 300, resumes: 800},
		"within the added silence":  {packet: 400, filled: 1500, unsent: 200, resumes: 1200},
		"through the added silence": {packet: 400, filled: 1500, unsent: 400, resumes: 800},
		"more than was sent":        {packet: 400, filled: 500, unsent: 900, resumes: 0},
		"a stream with no packets":  {packet: 4000, filled: 1100, unsent: 500, resumes: 600},
	} {
		q, stream := newQueue(nil, 5000), numbered(0, 4000)
		burst(q, 1500)
		for packet := range slices.Chunk(stream, c.packet) {
			q.push(packet, packetCut)
		}
		q.fill(make([]complex64, 300), 1500)
		q.fill(make([]complex64, c.filled-300), 1200)
		q.takeBack(c.unsent)
		if !slices.Equal(audible(burst(q, 5000)), stream[c.resumes:]) {
			t.Errorf("%s: the stream does not resume at sample %d", name, c.resumes)
		}
	}
}

func TestPatience(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, in := newLine(t, rate), newIntake(t.Context())
		go in.drain(l.framer)
		expectHeld := func(wait time.Duration, then boundary) {
			t.Helper()
			in.commit(copy(in.filling, numbered(0, 100))*sampleSize, then)
			time.Sleep(wait - time.Millisecond)
			early := len(audible(burst(l.queue, 1000)))
			time.Sleep(2 * time.Millisecond)
			if late := len(audible(burst(l.queue, 1000))); early > 0 || (late > 0) == (then == midMessage) {
				t.Errorf("%d samples came before %v, and %d after", early, wait, late)
			}
		}
		expectHeld(patience, messageEnd)
		expectHeld(patience, lull)
		expectHeld(time.Hour, midMessage)

		in.commit(copy(in.filling, make([]complex64, gapSamples))*sampleSize, messageEnd)
		synctest.Wait()
		burst(l.queue, 1000)
		expectHeld(delimitedPatience, messageEnd)
	})
}

func TestFullQueuePushesBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, stream, pushed := newQueue(nil, 1000), numbered(0, 5000), make(chan struct{})
		go func() {
			q.push(stream, packetCut)
			close(pushed)
		}()
		var got []complex64
		for synctest.Wait(); len(got) < len(stream); synctest.Wait() {
			select {
			case <-pushed:
				if len(got) < len(stream)-1000 {
					t.Fatalf("the source was let go with %d samples sent", len(got))
				}
			default:
			}
			got = append(got, audible(burst(q, 300))...)
		}
		if !slices.Equal(got, stream) {
			t.Error("samples were lost or reordered")
		}
	})
}
