package analysis

import (
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// mostRead bounds the samples that name one burst, at any rate: 20 ms at 100 MS/s.
const mostRead = 1 << 21

// A namer gives bursts their kind. It keeps the samples of the stretch that is being
// gathered, of a burst that runs into it, and of the recording's opening, because
// only the end shows whether that is a signal which never pauses.
type namer struct {
	classifier *sensing.Classifier
	tape       tape
	reach      int64 // how much of a burst is read
	next       int64 // bursts that start earlier have their kind
	samples    []complex64
}

func newNamer(rate units.Hertz) (*namer, error) {
	classifier, err := sensing.NewClassifier(rate)
	if err != nil {
		return nil, err
	}
	reach := max(runSize, min(mostRead, sensing.MaxClassified.Seconds()*float64(rate)))
	return &namer{classifier: classifier, reach: int64(reach)}, nil
}

// A backdrop is what bursts are heard against, and how far the recording has come.
type backdrop struct {
	noise units.DBFS
	dc    complex64
	end   int64
}

// stretch names the bursts of a stretch that is not the last, and forgets its
// samples. A burst that may go on waits for the next, so that it is read whole.
func (n *namer) stretch(bursts []Burst, at backdrop) {
	next := at.end
	if last := len(bursts) - 1; last >= 0 && at.cuts(bursts[last]) && at.end-bursts[last].Start < n.reach {
		next, bursts = bursts[last].Start, bursts[:last]
	}
	n.nameNew(bursts, at)
	n.next = next
	n.tape.erase(n.reach, next)
}

// finish names the bursts that are left, and one that has come to stand for the whole opening.
func (n *namer) finish(bursts []Burst, at backdrop) {
	n.nameNew(bursts, at)
	if n.next > 0 && len(bursts) > 0 && bursts[0].Start == 0 && bursts[0].Kind == sensing.Unknown {
		bursts[0].Kind = n.kind(bursts[0], at)
	}
}

func (n *namer) nameNew(bursts []Burst, at backdrop) {
	for i := len(bursts) - 1; i >= 0 && bursts[i].Start >= n.next; i-- {
		bursts[i].Kind = n.kind(bursts[i], at)
	}
}

func (n *namer) kind(b Burst, at backdrop) sensing.Kind {
	n.samples = n.tape.read(n.samples[:0], b.Start, min(b.End, b.Start+n.reach))
	cut := b.Start < cellSize || at.cuts(b) || int64(len(n.samples)) < b.End-b.Start
	return n.classifier.Classify(sensing.Burst{Samples: iq.View(n.samples), Noise: at.noise, DC: at.dc, Cut: cut})
}

// cuts reports whether a burst may go on beyond the end.
func (at backdrop) cuts(b Burst) bool { return at.end-b.End < blockCells*cellSize }
