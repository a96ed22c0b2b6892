package throttle

import (
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/clock"
)

func TestEachMessageHasItsOwnInterval(t *testing.T) {
	var text strings.Builder
	var clk clock.Virtual
	log := Logger(slog.New(slog.NewTextHandler(&text, nil)), &clk)
	for second := range 61 {
		log.Warn("overflow", "total", second)
		if second >= 45 {
			log.With("peer", second).Error("refused")
		}
		clk.RunFor(time.Second)
	}
	if got := text.String(); strings.Count(got, "overflow") != 3 || strings.Count(got, "refused") != 1 || !strings.Contains(got, "total=30") {
		t.Error(got)
	}
}
