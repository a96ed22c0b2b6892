package fleet

import (
	"log/slog"
	"sync"
	"time"
)

// repeatAfter is how long a warning is held back once it has been logged.
const repeatAfter = 30 * time.Second

// warnings logs troubles that may recur many times a second.
type warnings struct {
	log *slog.Logger

	mu     sync.Mutex
	logged map[string]time.Time
}

// warn logs err under a message, which must be one of a fixed few.
func (w *warnings) warn(message string, err error) {
	w.mu.Lock()
	due := time.Since(w.logged[message]) >= repeatAfter
	if due {
		if w.logged == nil {
			w.logged = map[string]time.Time{}
		}
		w.logged[message] = time.Now()
	}
	w.mu.Unlock()
	if due {
		w.log.Warn(message, "error", tidy(err.Error()))
	}
}
