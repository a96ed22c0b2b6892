package host

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/coexistd/coexistd/internal/lifecycle"
	"github.com/coexistd/coexistd/internal/status"
)

// trialPoll is how often a reloaded host is asked whether it has tried its radio.
const trialPoll = 20 * time.Millisecond

// A reloadRequest comes from a client that waits for the outcome. That of a signal is nil.
type reloadRequest struct {
	warnings []string
	err      error
	done     chan struct{}
}

func (r *reloadRequest) answer(err error) {
	if r != nil {
		r.err = err
		close(r.done)
	}
}

// askToReload is a web.Reloader.
func (d *daemon) askToReload(ctx context.Context) (warnings []string, err error) {
	request := &reloadRequest{done: make(chan struct{})}
	for queue := d.requests; ; queue = nil {
		select {
		case queue <- request:
		case <-request.done:
			return request.warnings, request.err
		case <-d.stopped:
			return nil, errors.New("the daemon is stopping; its log says why")
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// serve runs one host after another. Each is silent before the next is built.
func (d *daemon) serve(ctx context.Context) error {
	defer close(d.stopped)
	for {
		next, err := d.runHost(ctx)
		switch {
		case ctx.Err() != nil || errors.Is(err, lifecycle.ErrStuck):
			return err
		case next != nil:
			if d.fallback == nil || d.host.hasOpened() {
				d.fallback = d.cfg
			}
			if err = d.adopt(next); err == nil {
				d.log.Info("the config has been reloaded")
				continue
			}
		case d.fallback == nil || d.host.hasOpened():
			return err
		}
		refused := d.reloadFault("the new config does not work, so the old one is back in force", err)
		if err := d.adopt(d.fallback); err != nil {
			return err
		}
		d.pending.answer(refused)
		d.fallback, d.pending = nil, nil
	}
}

func (d *daemon) reloadFault(outcome string, cause error) error {
	d.front.Fault(status.ReloadFault, outcome, cause)
	return fmt.Errorf("%s: %w", outcome, cause)
}

// runHost runs the host until it ends, or until a reload brings a valid config.
func (d *daemon) runHost(ctx context.Context) (next *Checked, err error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	result := make(chan error, 1)
	go func() { result <- d.host.run(ctx) }()
	for {
		var (
			request *reloadRequest
			poll    <-chan time.Time
		)
		requests := d.requests
		if d.pending != nil {
			requests, poll = nil, time.After(trialPoll)
		}
		select {
		case err := <-result:
			return nil, err
		case <-poll:
			d.confirmReload()
			continue
		case <-d.opts.Reload:
		case request = <-requests:
		}
		if next, err = d.loadChecked(); err != nil {
			request.answer(d.reloadFault("the config was not reloaded, and the old one stays in force", err))
			continue
		}
		deferred := d.deferredChanges(next)
		for _, warning := range deferred {
			d.log.Warn(warning)
		}
		if request != nil {
			d.pending, request.warnings = request, slices.Concat(next.Warnings, deferred)
		}
		stop()
		return next, <-result
	}
}

// confirmReload answers the pending request once the radio has had its chance to refuse the config.
func (d *daemon) confirmReload() {
	for _, n := range d.host.Nodes {
		switch s := n.Status(); {
		case untried(s):
			return
		case s.Device != status.Running:
			d.pending.warnings = append(d.pending.warnings, "the radio is not open, and is being retried: "+s.Silence.String())
		}
	}
	d.pending.answer(nil)
	d.pending = nil
}

// deferredChanges says what of a config a reload cannot apply.
func (d *daemon) deferredChanges(next *Checked) (warnings []string) {
	if first := d.first.HTTP; next.HTTP != first {
		warnings = append(warnings, fmt.Sprintf("changes to [http] take effect at the next restart; until then, http.listen stays %q", first.Listen))
	}
	if first := d.first.Storage; next.Storage.Dir != first.Dir {
		warnings = append(warnings, fmt.Sprintf("changes to [storage] take effect at the next restart; a mute is kept in %s, so it will not outlast that", first.Dir))
	} else if next.Storage != first {
		warnings = append(warnings, "changes to [storage] take effect at the next restart")
	}
	return warnings
}
