// Package throttle keeps a trouble that recurs many times a second from flooding the log.
package throttle

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/coexistd/coexistd/internal/clock"
)

// interval is how long a message is held back once it has been logged.
const interval = 30 * time.Second

// Logger returns a logger that passes each message on at most once in 30 s,
// whatever its attributes. The messages must be a fixed few.
func Logger(log *slog.Logger, clk clock.Clock) *slog.Logger {
	return slog.New(handler{log.Handler(), &history{clock: clk, due: map[string]time.Duration{}}})
}

type handler struct {
	slog.Handler
	*history
}

type history struct {
	clock clock.Clock
	mu    sync.Mutex
	due   map[string]time.Duration
}

func (h *history) admit(message string) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	now := h.clock.Now()
	if due, logged := h.due[message]; logged && now < due {
		return false
	}
	h.due[message] = now + interval
	return true
}

func (h handler) Handle(ctx context.Context, r slog.Record) error {
	if !h.admit(r.Message) {
		return nil
	}
	return h.Handler.Handle(ctx, r)
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return handler{h.Handler.WithAttrs(attrs), h.history}
}

func (h handler) WithGroup(name string) slog.Handler {
	return handler{h.Handler.WithGroup(name), h.history}
}
