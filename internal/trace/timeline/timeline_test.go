package timeline

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/trace"
)

func TestALongRunIsThinnedWithoutGaps(t *testing.T) {
	var line Timeline
	const steps = 5*mostSteps + 3
	for i := range time.Duration(steps) {
		line.Add(trace.Step{From: i * time.Second, To: (i + 1) * time.Second, Links: []trace.Link{{Name: "muted"}}, Channels: []trace.Channel{{Name: "ch6"}}})
	}
	var end time.Duration
	for i, s := range line.steps {
		if s.From != end || s.From != time.Duration(8*i)*time.Second {
			t.Fatalf("step %d begins at %v, after one that ended at %v", i, s.From, end)
		}
		end = s.To
	}
	if end != steps*time.Second {
		t.Errorf("it ends at %v", end)
	}
	if err := line.WritePNG(filepath.Join(t.TempDir(), "t.png"), "nothing is on air"); err != nil {
		t.Error(err)
	}
}
