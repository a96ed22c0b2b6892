package protocol

import "time"

// A Schedule divides zone time into frames, each of which opens with a quiet
// period. Most quiet periods hold one look, at the channel that a node is on.
// Long ones also hold a visit to another channel:
//
//	| look |           links on air           |
//	| look | retune | look | retune | on air  |
type Schedule struct {
	Period    time.Duration `json:"period_ns"`
	Look      time.Duration `json:"look_ns"`
	Retune    time.Duration `json:"retune_ns"`
	LongEvery int64         `json:"long_every"`
}

// Frame returns the number of the frame that holds the zone time t.
func (s Schedule) Frame(t time.Duration) int64 { return int64(t / s.Period) }

// Start returns the zone time at which a frame and its quiet period begin.
func (s Schedule) Start(frame int64) time.Duration { return time.Duration(frame) * s.Period }

// Long reports whether a frame's quiet period is a long one.
func (s Schedule) Long(frame int64) bool { return frame%s.LongEvery == 0 }

// QuietEnd returns the zone time at which a frame's quiet period ends.
func (s Schedule) QuietEnd(frame int64) time.Duration {
	if s.Long(frame) {
		return s.Start(frame) + s.longQuiet()
	}
	return s.Start(frame) + s.Look
}

func (s Schedule) longQuiet() time.Duration { return 2 * (s.Look + s.Retune) }

// Join returns the shortest Schedule that suits both the radios that need s and
// those that need other. The slowest radio sets the pace for the whole zone,
// because nobody can sense while it transmits.
func (s Schedule) Join(other Schedule) Schedule {
	if other.Period > s.Period || other.Period == s.Period && other.LongEvery < s.LongEvery {
		s.Period, s.LongEvery = other.Period, other.LongEvery
	}
	s.Look, s.Retune = max(s.Look, other.Look), max(s.Retune, other.Retune)
	s.Period = max(s.Period, s.longQuiet()*3/2)
	return s
}
