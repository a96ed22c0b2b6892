package protocol

import (
	"sort"
	"time"
)

// A FrameKind says what a frame's quiet period is for.
//
//	LookFrame    | look |              links on air               |
//	VisitFrame   | look | retune | look | retune |  links on air  |
//	CheckFrame   | check                           |  links on air  |
//	BackupFrame  | retune | check                  | retune |
type FrameKind int

// The kinds of frame.
const (
	// LookFrame holds one look at the channel that a node is on.
	LookFrame FrameKind = iota
	// VisitFrame also holds one at another channel.
	VisitFrame
	// CheckFrame holds a check of the channel that a node is on.
	CheckFrame
	// BackupFrame holds a check of another channel, and leaves no time to transmit.
	BackupFrame
)

// Checks reports whether the frame holds a check.
func (k FrameKind) Checks() bool { return k == CheckFrame || k == BackupFrame }

// A Frame is quiet from Start to QuietEnd, in zone time. The next starts at End.
type Frame struct {
	Kind                 FrameKind
	Start, QuietEnd, End time.Duration
	// Number counts frames, from the start of the cycle if there are cycles.
	Number int64
}

// FrameAt returns the frame that holds the zone time t. Every host must find the same one.
func (s Schedule) FrameAt(t time.Duration) Frame {
	if !s.Checks() {
		n := floorDivide(t, s.Period)
		start := time.Duration(n) * s.Period
		return s.frame(n, start, start+s.Period, n%s.LongEvery == 0)
	}
	c := s.cycleAt(t)
	n := c.frameAt(t)
	if c.backup {
		if first := s.backupFrame(c); n >= first {
			return Frame{Kind: BackupFrame, Start: c.border(first), QuietEnd: c.end, End: c.end, Number: first}
		}
	}
	if n == 0 {
		return Frame{Kind: CheckFrame, Start: c.start, QuietEnd: c.start + s.Cycle.Check, End: c.border(1)}
	}
	return s.frame(n, c.border(n), c.border(n+1), s.Cycle.VisitEvery > 0 && n%s.Cycle.VisitEvery == 0)
}

// backupFrame returns the first of the frames that the check of a backup takes the place
// of. They are whole ones, so that the rest stay as they are when it is called for or off.
func (s Schedule) backupFrame(c cycle) int64 { return max(c.frameAt(c.end-s.backupQuiet()), 1) }

func (s Schedule) frame(n int64, start, end time.Duration, visit bool) Frame {
	if visit {
		return Frame{VisitFrame, start, min(start+s.visitQuiet(), end), end, n}
	}
	return Frame{LookFrame, start, min(start+s.Look, end), end, n}
}

// A cycle is the layout of one Cycle's frames.
type cycle struct {
	start, end time.Duration
	backup     bool
	// The frames share span from the time first on. The
	// check reaches back before that, to start, for what it is longer than a look.
	frames      int64
	first, span time.Duration
	// The first frame is shorter than their mean by stagger, and the last as much longer.
	stagger time.Duration
}

// cycleStart depends on nothing that a zone adjusts as it goes, so that a new Schedule delays no check.
func (s Schedule) cycleStart(n int64) time.Duration {
	swing := time.Duration(triangle(n, slowTurn))*slowSwing + time.Duration(triangle(n, fastTurn))*fastSwing
	return s.stretch() * (time.Duration(n)*meanCycle + swing)
}

func (s Schedule) cycleAt(t time.Duration) cycle {
	n := floorDivide(t, s.CycleTime())
	if s.cycleStart(n) > t {
		n--
	}
	every := s.Cycle.BackupEvery
	return s.layOut(s.cycleStart(n), s.cycleStart(n+1), every > 0 && n%every == 0)
}

func (s Schedule) layOut(start, end time.Duration, backup bool) cycle {
	c := cycle{start: start, end: end, backup: backup, first: start + max(s.Cycle.Check-s.Look, 0)}
	c.span = end - c.first
	longestMean := max(s.Period-min(s.Cycle.Stagger, s.Period/8), 1)
	c.frames = int64((c.span + longestMean - 1) / longestMean)
	if c.frames > 1 && !s.Cycle.Even {
		mean := (c.span + time.Duration(c.frames) - 1) / time.Duration(c.frames)
		c.stagger = min(s.Period-mean, s.Period/8)
	}
	return c
}

func (c cycle) frameAt(t time.Duration) int64 {
	return int64(sort.Search(int(c.frames), func(n int) bool { return c.border(int64(n)+1) > t }))
}

// border returns when frame n starts, for n from 1 to frames.
func (c cycle) border(n int64) time.Duration {
	k, frames := time.Duration(n), time.Duration(c.frames)
	even := c.span/frames*k + min(c.span%frames, k)
	return c.first + even - c.stagger*k*(frames-k)/max(frames-1, 1)
}

// triangle rises by one from 0 at n = 0 to peak, falls back to 0, and repeats.
func triangle(n, peak int64) int64 {
	phase := (n%(2*peak) + 2*peak) % (2 * peak)
	return min(phase, 2*peak-phase)
}

func floorDivide(t, d time.Duration) int64 {
	if t < 0 {
		t -= d - 1
	}
	return int64(t / d)
}
