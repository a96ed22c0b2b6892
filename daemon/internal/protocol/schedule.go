package protocol

import "time"

const (
	// BeaconInterval is that of nearly every Wi-Fi access point: 100 time units of 1024 µs.
	BeaconInterval = 102400 * time.Microsecond
	// DetectionTime is what IEEE 802.22 allows for hearing a primary user.
	DetectionTime = 2 * time.Second

	// Cycles differ in length, by a slow swing and a fast one, so that no slow
	// beacon keeps in step with the checks. See cycleStart.
	meanCycle           = 1840 * time.Millisecond
	slowSwing, slowTurn = 60 * time.Millisecond, 8
	fastSwing, fastTurn = 40 * time.Millisecond, 3
	shortestCycle       = meanCycle - slowSwing - fastSwing
	// clearanceLife outlasts any cycle, and is within the DetectionTime.
	clearanceLife = 1950 * time.Millisecond
)

// A Schedule divides zone time into frames, each of which opens with a quiet
// period. See FrameKind for what those hold.
type Schedule struct {
	// Period is the longest time from the start of one look to that of the next.
	Period time.Duration `json:"period_ns"`
	Look   time.Duration `json:"look_ns"`
	Retune time.Duration `json:"retune_ns"`
	// Without a Cycle, all frames last Period, and one in LongEvery holds a visit.
	LongEvery int64 `json:"long_every"`
	// Cycle is zero if any host of the zone is too old to know of it.
	Cycle Cycle `json:"cycle,omitzero"`
}

// A Cycle groups frames into stretches of just under 2 s, each of which opens
// with a check: one unbroken listen that is longer than a BeaconInterval. Looks
// catch a busy primary user quickly, and checks an idle one for certain.
type Cycle struct {
	Check time.Duration `json:"check_ns"`
	// The frames of a cycle sweep in length over at least twice Stagger, so that no
	// fast beacon keeps in step with the looks. With Even, they do not differ.
	Stagger time.Duration `json:"stagger_ns,omitzero"`
	Even    bool          `json:"even,omitzero"`
	// One frame in VisitEvery holds a visit, and one cycle in BackupEvery ends
	// with the check of a backup channel. Zero means none.
	VisitEvery  int64 `json:"visit_every,omitzero"`
	BackupEvery int64 `json:"backup_every,omitzero"`
	// FarRetune is the time to tune to a backup, if some are too far for Retune.
	FarRetune time.Duration `json:"far_retune_ns,omitzero"`
}

// Checks reports whether the Schedule has checks.
func (s Schedule) Checks() bool { return s.Cycle.Check > 0 }

// ClearanceLife is how long after a check that heard nothing a link may go on transmitting.
func (s Schedule) ClearanceLife() time.Duration { return s.stretch() * clearanceLife }

// CycleTime is the mean length of a cycle.
func (s Schedule) CycleTime() time.Duration { return s.stretch() * meanCycle }

// stretch lengthens the cycles, if they would not hold their checks and a frame with room to spare.
func (s Schedule) stretch() time.Duration {
	return 1 + (2*s.backupQuiet()+s.Cycle.Check+s.Period)/shortestCycle
}

// LongestQuiet is the longest that links are off the air at a stretch.
func (s Schedule) LongestQuiet() time.Duration {
	if !s.Checks() {
		return s.visitQuiet()
	}
	return s.Period + s.backupQuiet() + s.Cycle.Check
}

func (s Schedule) visitQuiet() time.Duration { return 2 * (s.Look + s.Retune) }
func (s Schedule) backupQuiet() time.Duration {
	return s.Cycle.Check + 2*max(s.Retune, s.Cycle.FarRetune)
}

// Join returns the shortest Schedule that suits both the radios that need s and
// those that need other. The slowest radio sets the pace for the whole zone,
// because nobody can sense while it transmits.
func (s Schedule) Join(other Schedule) Schedule {
	pace, rest := s, other
	if other.Period > s.Period || other.Period == s.Period && other.LongEvery < s.LongEvery {
		pace, rest = other, s
	}
	pace.Look, pace.Retune = max(s.Look, other.Look), max(s.Retune, other.Retune)
	switch c := &pace.Cycle; {
	case rest.Period == 0:
	case !s.Checks() || !other.Checks():
		*c = Cycle{}
	default:
		c.Check, c.FarRetune, c.Even = max(c.Check, rest.Cycle.Check), max(c.FarRetune, rest.Cycle.FarRetune), c.Even || rest.Cycle.Even
		// A radio with one channel has no use for visits and backups, but the others still have.
		if c.BackupEvery == 0 {
			c.VisitEvery, c.BackupEvery = rest.Cycle.VisitEvery, rest.Cycle.BackupEvery
		}
	}
	pace.Period = max(pace.Period, pace.visitQuiet()*3/2)
	return pace
}

// AirShare returns the share of the time that is left to a transmitter which
// loses the given time in each frame, beyond the quiet period.
func (s Schedule) AirShare(lost time.Duration) float64 {
	if s.Period == 0 {
		return 0
	}
	share := func(length, quiet time.Duration) float64 { return max(0, 1-float64(quiet)/float64(length)) }
	if !s.Checks() {
		frames := time.Duration(s.LongEvery)
		return share(frames*s.Period, frames*(s.Look+lost)+s.visitQuiet()-s.Look)
	}
	// quietIn returns the time that is lost from the start of a cycle to that of its frame n.
	quietIn := func(c cycle, n int64) time.Duration {
		quiet := c.first - c.start + time.Duration(n)*(s.Look+lost)
		if every := s.Cycle.VisitEvery; every > 0 {
			quiet += time.Duration((n-1)/every) * (s.visitQuiet() - s.Look)
		}
		return quiet
	}
	// Every length of cycle comes up about as often as it should within one turn of the slow swing.
	var quiet, total time.Duration
	for n := range int64(2 * slowTurn) {
		c := s.layOut(s.cycleStart(n), s.cycleStart(n+1), false)
		plain := quietIn(c, c.frames)
		if every := time.Duration(s.Cycle.BackupEvery); every > 0 {
			first := s.backupFrame(c)
			quiet += (quietIn(c, first) + c.end - c.border(first) - plain) / every
		}
		quiet, total = quiet+plain, total+c.end-c.start
	}
	return share(total, quiet)
}
