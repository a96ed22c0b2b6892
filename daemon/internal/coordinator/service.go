package coordinator

import (
	"log/slog"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/policy"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/daemon/internal/throttle"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/internal/status"
)

const (
	// standbyPoll is how often a candidate checks whether its Term has begun.
	standbyPoll = 25 * time.Millisecond
	// stallTimeout is how long the loop may be away before it counts as stalled.
	stallTimeout = 5 * time.Second
	// startUpTime is how long a simulation waits for the first answer of the user's policy.
	startUpTime = 20 * time.Second
)

// Sole is the Lease of a coordinator that has no rivals.
type Sole struct{}

// Term returns a Term without end.
func (Sole) Term() protocol.Term { return protocol.Term{Epoch: 1, Until: math.MaxInt64} }

// Witness does nothing: no node has known another coordinator.
func (Sole) Witness(uint64) {}

// Options are a Service's settings and its ties to the world. The functions must not block.
type Options struct {
	Settings
	Clock clock.Clock
	Lease protocol.Lease
	Log   *slog.Logger
	Send  func(protocol.Grant)
	// Go is set if the Clock is virtual, and starts a task on it. The solver then has a
	// budget of work in place of its time limit, so that a run repeats, and is charged for that work.
	Go func(func())
	// Policy, if set, is the user's own, in place of the one that the Zone names.
	Policy policy.Func
	// Solved and Decided are optional.
	Solved  func(took time.Duration)
	Decided func(status.Decision)
}

// A Service runs a Coordinator whenever it holds the lease. Its methods are
// safe for concurrent use.
type Service struct {
	opts     Options
	wake     clock.Signal
	stopping atomic.Bool
	lastBeat atomic.Int64
	worker   worker
	warnings *slog.Logger

	inboxMu sync.Mutex
	inbox   []delivery
	result  *Result

	mu          sync.Mutex
	coordinator *Coordinator
	leading     bool
	// planning outlasts the Terms.
	planning status.Planning
}

// A delivery is a Report and its time of arrival.
type delivery struct {
	report  protocol.Report
	arrived time.Duration
}

// NewService returns a Service that does nothing until Run.
func NewService(opts Options) *Service {
	s := &Service{opts: opts, wake: opts.Clock.NewSignal(), warnings: throttle.Logger(opts.Log, opts.Clock)}
	s.worker = worker{clock: opts.Clock, wake: opts.Clock.NewSignal(), virtual: opts.Go != nil, done: s.conclude}
	if opts.Policy != nil {
		s.opts.Zone.Solver.Policy = config.ExternalPolicy
	}
	if s.opts.Zone.Solver.Policy == config.ExternalPolicy {
		s.planning.Fallbacks = map[string]uint64{}
		for _, cause := range policy.Causes {
			s.planning.Fallbacks[string(cause)] = 0
		}
	}
	s.lastBeat.Store(int64(opts.Clock.Now()))
	return s
}

// Deliver hands the service a Report. It never blocks.
func (s *Service) Deliver(r protocol.Report) {
	s.inboxMu.Lock()
	if len(s.inbox) < 4*maxMembers {
		s.inbox = append(s.inbox, delivery{r, s.opts.Clock.Now()})
	}
	s.inboxMu.Unlock()
	s.wake.Notify()
}

func (s *Service) conclude(r Result) {
	s.inboxMu.Lock()
	s.result = &r
	s.inboxMu.Unlock()
	s.wake.Notify()
}

// Run serves until Stop. It fails only if the user's policy cannot be started.
func (s *Service) Run() error {
	stopWorker, err := s.startWorker()
	if err != nil {
		return err
	}
	defer stopWorker()

	var batch []delivery
	for !s.stopping.Load() {
		s.inboxMu.Lock()
		batch, s.inbox = s.inbox, batch[:0]
		result := s.result
		s.result = nil
		s.inboxMu.Unlock()

		next := s.serve(batch, result)
		now := s.opts.Clock.Now()
		s.lastBeat.Store(int64(now))
		s.wake.Wait(next - now)
	}
	return nil
}

func (s *Service) startWorker() (stop func(), err error) {
	w, settings := &s.worker, s.opts.Zone.Solver
	o := policy.Options{Limit: settings.PolicyLimit, Clock: s.opts.Clock, Log: s.opts.Log}
	if w.ownLimit = o.Limit; w.virtual {
		o.FirstLimit = startUpTime
	}
	switch {
	case s.opts.Policy != nil:
		w.own = policy.NewFunc(s.opts.Policy, o)
	case settings.Policy == config.ExternalPolicy:
		if w.own, err = policy.NewCommand(policy.Command{Argv: settings.Command, Dir: settings.CommandDir}, o); err != nil {
			return nil, err
		}
	}
	var running sync.WaitGroup
	if w.virtual {
		s.opts.Go(w.run)
	} else {
		running.Go(w.run)
	}
	return func() {
		if w.stop(); w.own != nil {
			w.own.Close()
		}
		running.Wait()
	}, nil
}

// Stop makes Run return. The Grants already issued run out by themselves.
func (s *Service) Stop() {
	s.stopping.Store(true)
	s.wake.Notify()
}

// serve takes one step, and returns when the next is due.
func (s *Service) serve(batch []delivery, result *Result) time.Duration {
	s.witness(batch)
	// A Grant expires one lifetime after a Report that arrived before now, and
	// the next coordinator waits that long after our Term. So it is enough that
	// the Term holds now, however long the Grants then take to go out.
	term, now := s.opts.Lease.Term(), s.opts.Clock.Now()
	out, ok := s.step(term, now, batch, result)
	if out.Job != nil || out.Abandon {
		s.worker.submit(out.Job)
	}
	if !ok {
		return now + standbyPoll
	}
	for _, g := range out.Grants {
		g.Echo.GrantSent = s.opts.Clock.Now()
		s.opts.Send(g)
	}

	if out.Err != nil {
		s.opts.Log.Error("no plan could be made, so all links are muted", "error", out.Err)
	}
	if result != nil {
		s.tell(result)
	}
	if d := out.Decision; d != nil {
		s.opts.Log.Info(d.Summary())
		if s.opts.Decided != nil {
			s.opts.Decided(*d)
		}
	}
	return out.Next
}

// witness shows the lease the epochs that the members obey.
func (s *Service) witness(batch []delivery) {
	ours := s.opts.Lease.Term()
	for _, d := range batch {
		epoch := d.report.Applied.Epoch
		if epoch > ours.Epoch && s.opts.Clock.Now() < ours.Until {
			s.warnings.Warn("a member obeys a later epoch than this coordinator's", "node", d.report.Node, "epoch", epoch)
		}
		s.opts.Lease.Witness(epoch)
	}
}

// tell says how a Job went, whether or not its plan has changed anything.
func (s *Service) tell(r *Result) {
	if !r.job.improves && s.opts.Solved != nil {
		s.opts.Solved(r.took)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if r.fallback != nil {
		s.planning.Fallbacks[string(r.fallback.Cause)]++
		if r.fallback.Cause != policy.Resting {
			s.opts.Log.Warn("the default policy answers instead", "error", status.PolicyFailure(r.fallback.Error()))
		}
	}
	if len(r.repairs) > 0 {
		s.planning.Repaired++
		s.warnings.Warn("the policy's plan was repaired", "repairs", status.PolicyRepairs(status.JoinBriefly(r.repairs)))
	}
}

func (s *Service) step(term protocol.Term, now time.Duration, batch []delivery, result *Result) (Outcome, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	leading := now < term.Until
	if result != nil {
		s.coordinator.Conclude(*result)
	}
	if s.leading && !leading {
		s.opts.Log.Warn("the lease has lapsed: no longer coordinating")
	}
	if s.leading = leading; !leading {
		return Outcome{}, false
	}
	if s.coordinator == nil || s.coordinator.epoch != term.Epoch {
		s.coordinator = New(s.opts.Settings, term, now)
		s.coordinator.planning = &s.planning
		if term.Inherited {
			s.opts.Log.Info("coordinating, once any earlier Grants have expired", "epoch", term.Epoch)
		}
	}
	for _, d := range batch {
		s.coordinator.Receive(d.report, d.arrived)
	}
	return s.coordinator.Step(now), true
}

// Status describes the zone, or is nil while another candidate coordinates it.
func (s *Service) Status() *status.Zone {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.leading {
		return nil
	}
	return s.coordinator.Status()
}

// Stalled reports whether the loop has stopped coming round.
func (s *Service) Stalled() bool {
	return s.opts.Clock.Now()-time.Duration(s.lastBeat.Load()) > stallTimeout
}
