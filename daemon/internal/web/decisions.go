package web

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"github.com/coexistd/coexistd/internal/api"
	"github.com/coexistd/coexistd/internal/status"
)

const (
	maxDecisions = 200
	maxChanges   = 20_000
	// maxProblemNumbers is 20 MB: every problem of a small testbed, or two of 1,000 links.
	maxProblemNumbers = 2_500_000
	// maxDownloads bounds the problems that are being encoded at once.
	maxDownloads = 2
)

// A decisionLog keeps many decisions in brief, and as many of them whole as are cheap to keep.
type decisionLog struct {
	brief, whole ring[status.Decision]
}

func newDecisionLog() *decisionLog {
	changes := func(d status.Decision) int { return len(d.Changes) }
	return &decisionLog{
		brief: ring[status.Decision]{maxCount: maxDecisions, maxSize: maxChanges, sizeOf: changes},
		whole: ring[status.Decision]{maxCount: maxDecisions, maxSize: maxProblemNumbers, sizeOf: numbersIn},
	}
}

// numbersIn estimates a whole decision's memory, in units of one float64.
func numbersIn(d status.Decision) int {
	// perLink stands for a link's names, its Assignment and its Change.
	const perLink = 64
	p := d.Problem
	rows := len(p.Links) + len(p.Channels) + perLink
	for _, c := range p.Channels {
		rows += len(c.Protected)
	}
	numbers := rows * len(p.Links)
	for _, l := range p.Links {
		numbers += len(l.Levels)
	}
	return numbers
}

func (l *decisionLog) add(d status.Decision) {
	if d.Problem != nil {
		l.whole.add(d)
	}
	d.Problem, d.Plan = nil, nil
	l.brief.add(d)
}

func (l *decisionLog) list(from *cursor) []api.Decision {
	brief, whole := l.brief.read(from), []status.Decision(nil)
	if len(brief) > 0 {
		whole = l.whole.all()
	}
	list := make([]api.Decision, len(brief))
	for i, d := range brief {
		_, replayable := withSerial(whole, d.Serial)
		list[i] = api.Decision{Decision: d, Replayable: replayable}
	}
	return list
}

func withSerial(decisions []status.Decision, serial uint64) (status.Decision, bool) {
	i := slices.IndexFunc(decisions, func(d status.Decision) bool { return d.Serial == serial })
	if i < 0 {
		return status.Decision{}, false
	}
	return decisions[i], true
}

func (s *Server) getDecisions(w http.ResponseWriter, _ *http.Request) error {
	return answer(w, api.Decisions{Decisions: s.decisions.list(new(cursor))})
}

func (s *Server) getDecision(w http.ResponseWriter, r *http.Request) error {
	return s.download(r, func(d status.Decision) error { return answer(w, d) })
}

func (s *Server) getProblem(w http.ResponseWriter, r *http.Request) error {
	return s.download(r, func(d status.Decision) error {
		w.Header().Set("Content-Disposition", fmt.Sprintf(`attachment; filename="problem-%d.json"`, d.Serial))
		return answer(w, d.Problem)
	})
}

// download sends the whole decision that the request names.
func (s *Server) download(r *http.Request, send func(status.Decision) error) error {
	serial, err := strconv.ParseUint(r.PathValue("serial"), 10, 64)
	if err != nil {
		return refuse(http.StatusBadRequest, "%q is not a decision's serial number", r.PathValue("serial"))
	}
	d, kept := withSerial(s.decisions.whole.all(), serial)
	if !kept {
		return refuse(http.StatusNotFound, `the problem of decision %d is not in memory; "coexistd journal" has older ones`, serial)
	}
	if !s.downloads.take() {
		return refuse(http.StatusServiceUnavailable, "%d problems are being downloaded already", maxDownloads)
	}
	defer s.downloads.leave()
	return send(d)
}
