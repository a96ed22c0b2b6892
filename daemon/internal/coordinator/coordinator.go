// Package coordinator owns the decisions of a zone: it fuses Reports into a
// Problem, has that solved, and turns the Plan into Grants in an order that
// keeps the summed interference under the limit on the way there too.
//
// Coordinator is a state machine with no I/O and no clock, which hands out the
// solving as Jobs. Service runs one, and its Jobs beside it.
package coordinator

import (
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
)

// These bound what a misbehaving fleet can make the coordinator remember, and wait for.
const (
	maxMembers         = 8192
	longestInheritance = time.Minute
)

// Settings are what a Coordinator decides by.
type Settings struct {
	Zone config.Zone
	Seed uint64
	// Survey, if set, takes the solver's place.
	Survey *Survey
}

// A Coordinator serves one zone for one Term. Its times are zone time.
type Coordinator struct {
	Settings
	epoch, seq uint64
	// The Term began at began, and the Grants of an earlier one have all expired when it opens.
	began, opens, now time.Duration

	// members and links are in a fixed order, so that a simulation is repeatable.
	members    []*member
	byIdentity map[identity]*member
	links      []*link
	byName     map[string]*link
	channels   []*channel
	posts      map[string][]*channel

	planner planner
	timing  timing
	steady  steadiness
	losses  lossCache
	// leaksAfar says that a monitor has heard links from beyond their leakage, so that all channels are coupled.
	leaksAfar bool
	// causes are the reasons for a new plan, which is due at planAt.
	causes []reason.Reason
	planAt time.Duration
	plans  uint64
	// upset says that something has changed, since the last Job began, that its plan might not be safe for.
	upset    bool
	planning *status.Planning
}

// A planner sets the links' targets: the solver's allocator, or a Survey.
// Every rule on Grants holds whichever it is.
type planner interface {
	step(*Coordinator) Outcome
	// needsLosses reports whether a link whose own loss is unknown is of no use to it.
	needsLosses() bool
	// listeners returns the Order of all nodes but the transmitters, if it has one for them.
	listeners() (protocol.Order, bool)
}

// An Outcome is what one Step calls for.
type Outcome struct {
	// Grants are to be sent, each with its Echo.GrantSent filled in.
	Grants []protocol.Grant
	// Job is to be done, and its Result given to Conclude. It takes the place of
	// any earlier one. Abandon says that the earlier one is not wanted in any case.
	Job     *Job
	Abandon bool
	// Decision is set if a plan changed anything.
	Decision *status.Decision
	// Err is why no plan could be made. All links are muted then.
	Err error
	// Next is when to Step again, if no Report comes first.
	Next time.Duration
}

// New returns a coordinator whose Term has just begun.
func New(settings Settings, term protocol.Term, now time.Duration) *Coordinator {
	c := &Coordinator{
		Settings:   settings,
		epoch:      term.Epoch,
		began:      now,
		opens:      now,
		now:        now,
		byIdentity: map[identity]*member{},
		byName:     map[string]*link{},
		channels:   newChannels(settings.Zone),
		planning:   &status.Planning{},
	}
	c.posts = postsOf(c.channels)
	if c.planner = (&allocator{}); settings.Survey != nil {
		c.planner = settings.Survey
	}
	if term.Inherited {
		c.opens += span(c.Zone.GrantLifetime)
	}
	return c
}

// Receive takes in a Report that arrived at the given time.
func (c *Coordinator) Receive(r protocol.Report, arrived time.Duration) {
	id := identity{r.Node, r.Session}
	m := c.byIdentity[id]
	if m == nil {
		if len(c.members) == maxMembers {
			return
		}
		m = &member{identity: id, observations: make([]observation, len(c.channels))}
		c.members, c.byIdentity[id] = append(c.members, m), m
	}
	if r.Seq > m.report.Seq {
		c.hear(m, r, arrived)
	}
	// The last coordinator's Grants may have been as long as the nodes allow, and longer than ours.
	if c.now < c.opens {
		c.opens = max(c.opens, c.began+span(min(r.Profile.GrantLifetime, longestInheritance)))
	}
}

// Step brings the zone up to the time now.
func (c *Coordinator) Step(now time.Duration) Outcome {
	c.now = now
	c.expireMembers()
	c.timing.update(c)
	c.fuse()
	c.assembleLinks()
	c.applyMonitors()

	out := c.planner.step(c)
	out.Grants = c.issue()

	if routine := now + min(c.heartbeat()/4, planPatience); out.Next == 0 || routine < out.Next {
		out.Next = routine
	}
	return out
}

// rethink is replan for a change that the plan being made would not allow for.
func (c *Coordinator) rethink(cause reason.Reason) {
	c.upset = true
	c.replan(cause)
}

// replan asks for a new plan. The nodes look at the same moment, so after the
// first Report of a change the others are given a moment to arrive.
func (c *Coordinator) replan(cause reason.Reason) {
	const gather = time.Millisecond
	if len(c.causes) == 0 {
		c.planAt = c.now
		if !c.timing.alone {
			c.planAt += gather
		}
	}
	if len(c.causes) <= status.ShownInLine && !slices.Contains(c.causes, cause) {
		c.causes = append(c.causes, cause)
	}
}

func (c *Coordinator) heartbeat() time.Duration { return protocol.Heartbeat(c.Zone.GrantLifetime) }

// span is the longest that a Grant can last, by the coordinator's clock.
func span(lifetime time.Duration) time.Duration { return lifetime + protocol.Drift(lifetime) }
