package host

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"github.com/coexistd/coexistd/daemon/internal/frontend"
	"github.com/coexistd/coexistd/internal/lifecycle"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
)

// checkInterval is how often the control loops' progress is checked.
const checkInterval = 250 * time.Millisecond

// supervise keeps systemd informed. The watchdog is fed
// only while the control loops themselves come round, so a driver call that
// hangs gets the process restarted.
func supervise(front *frontend.FrontEnd, log *slog.Logger) lifecycle.Part {
	return lifecycle.Func(func(ctx context.Context) error {
		s := supervisor{log: log}
		ticker := time.NewTicker(checkInterval)
		defer ticker.Stop()
		for last := time.Now(); ; {
			select {
			case <-ticker.C:
				s.notify(s.check(front.Snapshot())...)
				now := time.Now()
				// Round(0) strips the monotonic reading, and leaves the wall clock's.
				if step := now.Round(0).Sub(last.Round(0)) - now.Sub(last); step.Abs() > time.Second {
					front.Fault(status.ClockFault, "the wall clock has stepped; timing is unaffected, but the dates of records jump",
						fmt.Errorf("a step of %v", step.Round(time.Second)))
				}
				last = now
			case <-ctx.Done():
				s.notify(systemd.SdNotifyStopping)
				return nil
			}
		}
	})
}

type supervisor struct {
	log       *slog.Logger
	ready     bool
	unhealthy reason.Reason
	status    string
}

// check returns what systemd should be told.
func (s *supervisor) check(now status.Snapshot) (messages []string) {
	if now.Unhealthy != s.unhealthy && now.Unhealthy.Given() {
		s.log.Error("a control loop has stalled; nothing more is transmitted", "reason", now.Unhealthy)
	}
	if s.unhealthy = now.Unhealthy; !s.unhealthy.Given() {
		messages = append(messages, systemd.SdNotifyWatchdog)
	}
	// Starting waits for the first try at the radio, so that a config which it
	// refuses fails "systemctl start". An absent radio is waited for in service.
	if !s.ready && !slices.ContainsFunc(now.Nodes, untried) {
		s.ready, messages = true, append(messages, systemd.SdNotifyReady)
	}
	if text := cmp.Or(now.Unready.String(), "in service"); text != s.status {
		s.status, messages = text, append(messages, "STATUS="+oneLine(text))
	}
	return messages
}

// untried reports whether a node's first try at its radio is still to end.
func untried(n status.Node) bool { return n.Counters.Opens+n.Counters.DeviceErrors == 0 }

func (s *supervisor) notify(messages ...string) {
	for _, message := range messages {
		if _, err := systemd.SdNotify(false, message); err != nil {
			s.log.Debug("systemd could not be notified", "error", err)
		}
	}
}

// oneLine keeps a driver's message from being read as further notifications.
func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }
