package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/status"
)

// A narrator tells a simulation's story: who comes and goes, what is decided, and
// where that leaves the links once they have settled.
type narrator struct {
	out     io.Writer
	on      []string
	pending []status.Decision
	tableAt time.Duration
}

func (n *narrator) decided(d status.Decision) { n.pending = append(n.pending, d) }

func (n *narrator) watch(now time.Duration, snapshot func() status.Snapshot) {
	const settle = 200 * time.Millisecond
	s := snapshot()
	for _, p := range s.Primaries {
		switch i := slices.Index(n.on, p.Name); {
		case p.On && i < 0:
			n.on = append(n.on, p.Name)
			fmt.Fprintf(n.out, "%6.2f s  >>> primary user %s comes on\n", now.Seconds(), p.Name)
		case !p.On && i >= 0:
			n.on = slices.Delete(n.on, i, i+1)
			fmt.Fprintf(n.out, "%6.2f s  <<< primary user %s leaves\n", now.Seconds(), p.Name)
		}
	}
	for _, d := range n.pending {
		n.printDecision(d)
		n.tableAt = now + settle
	}
	n.pending = nil
	if n.tableAt != 0 && now >= n.tableAt && s.Zone != nil {
		n.tableAt = 0
		n.printZone(s.Zone)
	}
}

func (n *narrator) printDecision(d status.Decision) {
	detail := func(text string) { fmt.Fprintf(n.out, "            %s\n", forTerminal(text)) }
	fmt.Fprintf(n.out, "%6.2f s  %s\n", d.Uptime, strings.Join(wrapCauses(d.Cause), "\n          "))
	if d.Fallback != "" {
		detail("! the default policy answers, because " + d.Fallback)
	}
	for _, repair := range d.Repairs {
		detail("! repaired: " + repair)
	}
	if d.Repaired && d.Policy != config.ExternalPolicy {
		detail(fmt.Sprintf("! the %s policy's plan broke a limit, and was repaired", d.Policy))
	}
	for _, change := range d.Changes {
		detail(change.Text)
	}
}

// wrapCauses breaks a list of causes between its entries.
func wrapCauses(causes string) (lines []string) {
	const width = 90
	for cause := range strings.SplitAfterSeq(causes, "; ") {
		if last := len(lines) - 1; last >= 0 && len(lines[last])+len(cause) <= width {
			lines[last] += cause
		} else {
			lines = append(lines, cause)
		}
	}
	return lines
}

func (n *narrator) printZone(z *status.Zone) {
	table := newTable(n.out)
	fmt.Fprintln(table)
	for _, l := range z.Links {
		fmt.Fprintf(table, "          | %s\t%s\n", l.Name, linkCells(l))
	}
	for _, p := range z.Protected {
		if p.Active {
			fmt.Fprintf(table, "          | %s is protected, %v under the limit\n", p.Name, p.Margin)
		}
	}
	fmt.Fprintln(table)
	_ = table.Flush() // the story is a courtesy, and the summary reports a broken stdout
}

// simulationLog leaves out the routine lines of a dozen nodes, unless debugging was asked for.
func simulationLog(con *console) *slog.Logger {
	if con.log.Enabled(context.Background(), slog.LevelDebug) {
		return con.log
	}
	return slog.New(storyLog{slog.NewTextHandler(con.err, nil), con.err})
}

// A storyLog passes on warnings, and what the user's own policy writes to its standard error.
type storyLog struct {
	slog.Handler
	out io.Writer
}

func (l storyLog) WithAttrs(attrs []slog.Attr) slog.Handler {
	return storyLog{l.Handler.WithAttrs(attrs), l.out}
}

func (l storyLog) WithGroup(name string) slog.Handler {
	return storyLog{l.Handler.WithGroup(name), l.out}
}

func (l storyLog) Handle(ctx context.Context, r slog.Record) error {
	for attr := range r.Attrs {
		switch text := attr.Value.Any().(type) {
		case status.PolicyNote:
			fmt.Fprintln(l.out, "policy:", forTerminal(string(text)))
			return nil
		case status.PolicyFailure:
			fmt.Fprintln(l.out, "warning:", forTerminal(string(text)))
			return nil
		case status.PolicyRepairs: // the story and the summary say so, in shorter lines
			return nil
		}
	}
	if r.Level < slog.LevelWarn {
		return nil
	}
	return l.Handler.Handle(ctx, r)
}
