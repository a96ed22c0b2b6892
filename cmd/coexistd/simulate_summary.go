package main

import (
	"fmt"
	"io"
	"slices"

	"github.com/coexistd/coexistd/daemon"
	"github.com/coexistd/coexistd/internal/status"
)

func objection(s daemon.Summary) error {
	if s.Violations == 0 {
		return nil
	}
	return fmt.Errorf("%s: the referee saw %d violation(s)", slices.Concat(s.Causes, s.FirstViolations)[0], s.Violations)
}

func printSummary(out io.Writer, s daemon.Summary) error {
	fmt.Fprintf(out, "Simulated %.1f s with seed %d and the %s policy.\n\n", s.Duration, s.Seed, s.Policy)
	table := newTable(out)
	fmt.Fprintln(table, "LINK\tON AIR\tHANDOVERS\tCHANNEL\tPOWER\tLAST RATE\tMEAN RATE")
	for _, l := range s.Links {
		fmt.Fprintf(table, "%s\t%.1f%%\t%d\t%s\t%v", l.Name, 100*l.AirShare, l.Handovers, linkCells(l.Link), l.MeanRate)
		if !l.Transmitting || l.AirShare == 0 {
			fmt.Fprintf(table, "\t%v", l.Reason)
		}
		fmt.Fprintln(table)
	}
	if len(s.Primaries) > 0 {
		fmt.Fprintln(table, "\nPRIMARY\tVISITS\tHEARD\tFIRST AFTER\tSLOWEST\tHARMED")
	}
	for _, p := range s.Primaries {
		first, slowest := "-", "-"
		if p.Heard > 0 {
			first, slowest = fmt.Sprintf("%.0f ms", 1000**p.FirstDetection), fmt.Sprintf("%.0f ms", 1000**p.WorstDetection)
		}
		fmt.Fprintf(table, "%s\t%d\t%d\t%s\t%s\t%.2f%%\n", p.Name, p.Visits, p.Heard, first, slowest, 100*p.HarmedShare)
	}
	fmt.Fprintf(table, "\nDecisions\t%d, with %d handover(s)\n", s.Decisions, s.Handovers)
	fmt.Fprintf(table, "Primary user onsets\t%d\n", s.Onsets)
	fmt.Fprintf(table, "Slowest reaction\t%.1f ms of %.0f ms allowed for a busy primary user\n", 1000*s.WorstReaction, 1000*s.AllowedReaction)
	for _, m := range s.Margins {
		fmt.Fprintf(table, "Least margin\t%v at %s on %s\n", m.Worst, m.Receiver, m.Channel)
	}
	fmt.Fprintf(table, "Violations\t%d\n", s.Violations)
	// A cause explains many violations that are all alike.
	printFirst(table, s.Causes)
	printFirst(table, s.FirstViolations)
	if s.Planning.Fallbacks != nil {
		fmt.Fprintf(table, "\nYour policy's plans were repaired %d time(s).\n", s.Planning.Repaired)
		printFirst(table, s.FirstRepairs)
		fmt.Fprintf(table, "The default policy answered in its place %d time(s).\n", s.Fallbacks())
		printFirst(table, s.FirstFallbacks)
	}
	return table.Flush()
}

func printFirst(out io.Writer, lines []string) {
	const most = 3
	for _, line := range lines[:min(len(lines), most)] {
		fmt.Fprintf(out, "  %s\n", forTerminal(line))
	}
}

// linkCells returns a link's channel, power and rate as cells of a table.
func linkCells(l status.Link) string {
	if !l.Transmitting {
		return l.Channel + "\tmuted\t-"
	}
	return fmt.Sprintf("%s\t%v\t%v", l.Channel, l.Power, l.Rate)
}
