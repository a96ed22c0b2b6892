package main

import (
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/journal"
	"github.com/coexistd/coexistd/internal/status"
)

type journalCommand struct {
	Config  string `help:"Read the journal of the host with this config." xor:"place" placeholder:"FILE"`
	Dir     string `help:"Read the journal in this folder (default: that of a config without storage.dir)." xor:"place" placeholder:"DIR"`
	Link    string `help:"Only the decisions that changed this link." placeholder:"NAME"`
	Last    uint   `short:"n" help:"Only the last N decisions." placeholder:"N"`
	JSON    bool   `help:"Print whole entries, one to a line." xor:"form"`
	Problem string `help:"Print the problem behind the decision with this ID, or behind the \"last\", for \"coexistd solve\"." xor:"form" placeholder:"ID"`
}

func (c *journalCommand) Run(con *console) error {
	if c.Config != "" {
		cfg, err := config.Load(c.Config)
		if err != nil {
			return err
		}
		c.Dir = cfg.Storage.Dir
	} else if c.Dir == "" {
		c.Dir = config.DefaultStorageDir()
	}
	unreadable := 0
	entries := c.entries(func(err error) {
		unreadable++
		con.warn("%v", err)
	})
	if c.Problem != "" {
		return c.printProblem(con.out, entries)
	}

	printed := 0
	for e := range c.tail(entries) {
		if err := c.print(con.out, e); err != nil {
			return err
		}
		printed++
	}
	if printed == 0 && unreadable > 0 {
		return fmt.Errorf("found no journal that can be read in %s; name its place with --config or --dir", c.Dir)
	} else if printed == 0 && c.Link != "" {
		fmt.Fprintf(con.err, "No decisions about link %q found in %s\n", c.Link, c.Dir)
	} else if printed == 0 {
		fmt.Fprintln(con.err, "No decisions found in", c.Dir)
	}
	return nil
}

// entries yields those that can be read and that concern the chosen link.
func (c *journalCommand) entries(skipped func(error)) iter.Seq[journal.Entry] {
	return func(yield func(journal.Entry) bool) {
		for e, err := range journal.Read(c.Dir) {
			if err != nil {
				skipped(err)
				continue
			}
			wanted := c.Link == "" || slices.ContainsFunc(e.Changes, c.concerns)
			if wanted && !yield(e) {
				return
			}
		}
	}
}

func (c *journalCommand) concerns(change status.Change) bool {
	return c.Link == "" || change.Link == c.Link
}

func (c *journalCommand) tail(entries iter.Seq[journal.Entry]) iter.Seq[journal.Entry] {
	if c.Last == 0 {
		return entries
	}
	var last []journal.Entry
	for e := range entries {
		if last = append(last, e); uint(len(last)) > c.Last {
			last = last[1:]
		}
	}
	return slices.Values(last)
}

func (c *journalCommand) print(w io.Writer, e journal.Entry) error {
	if c.JSON {
		return json.NewEncoder(w).Encode(e)
	}
	when := fmt.Sprintf("%.3f s", e.Uptime)
	if !e.Time.IsZero() {
		when = e.Time.Local().Format("2006-01-02 15:04:05.000 MST")
	}
	text := fmt.Sprintf("%-6d %s  %s\n", e.ID, when, forTerminal(e.Cause))
	for _, change := range e.Changes {
		if c.concerns(change) {
			text += "         " + forTerminal(change.Text) + "\n"
		}
	}
	_, err := io.WriteString(w, text)
	return err
}

func (c *journalCommand) printProblem(w io.Writer, entries iter.Seq[journal.Entry]) error {
	id, err := strconv.ParseUint(c.Problem, 10, 64)
	last := c.Problem == "last"
	if err != nil && !last {
		return fmt.Errorf(`--problem takes a decision's ID or "last", not %q`, c.Problem)
	}
	var found *journal.Entry
	for e := range entries {
		if last || e.ID == id {
			found = &e
		}
	}
	switch {
	case found == nil && last:
		return fmt.Errorf("there are no decisions in %s", c.Dir)
	case found == nil:
		return fmt.Errorf("there is no decision %d in %s", id, c.Dir)
	case len(found.Problem) == 0:
		return fmt.Errorf("decision %d was kept without its problem, which was too large for the journal or the disk", found.ID)
	}
	_, err = fmt.Fprintf(w, "%s\n", found.Problem)
	return err
}
