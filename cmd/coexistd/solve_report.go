package main

import (
	"fmt"
	"io"

	"github.com/coexistd/coexistd/solver"
)

// A solveReport is what solve prints.
type solveReport struct {
	Version      int           `json:"version"`
	Policy       solver.Policy `json:"policy"`
	Objective    string        `json:"objective"`
	Milliseconds float64       `json:"solve_ms"`
	solver.Plan
	// Violations are those of the plan shown; Repaired, those of the plan that it was mended from.
	Violations []solver.Violation `json:"violations"`
	Repaired   []solver.Violation `json:"repaired,omitempty"`
	// Amendments say what was changed in the user's own plan.
	Amendments []string `json:"amendments,omitempty"`
}

func (r solveReport) writeTable(w io.Writer) error {
	table := newTable(w)
	fmt.Fprintln(table, "LINK\tACTION\tCHANNEL\tPOWER\tRATE\tBOUND BY")
	served := 0
	for _, a := range r.Links {
		setting := "-\t-\t-"
		if a.Action != solver.Mute {
			setting = fmt.Sprintf("%s\t%v\t%v", forTerminal(a.Channel), a.Power, a.Rate)
			served++
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", forTerminal(a.Name), a.Action, setting, forTerminal(a.Reason()))
	}
	if len(r.Margins) > 0 {
		fmt.Fprintln(table, "\nPROTECTED\tCHANNEL\tMARGIN")
	}
	for _, m := range r.Margins {
		fmt.Fprintf(table, "%s\t%s\t%v\n", forTerminal(m.Receiver), forTerminal(m.Channel), m.Margin)
	}
	quality := fmt.Sprintf("no safe plan exceeds %v", r.UpperBound)
	if r.Optimal {
		quality = "proved optimal"
	} else if r.Objective == solver.MaxLinks.String() {
		quality = fmt.Sprintf("no safe plan with as many links exceeds %v", r.UpperBound)
	}
	fmt.Fprintf(table, "\n%d of %d links on air, worth %v: %s (%.2f ms).\n", served, len(r.Links), r.Value, quality, r.Milliseconds)
	if len(r.Amendments) > 0 {
		fmt.Fprintln(table, "\nThe plan was repaired:")
		for _, note := range r.Amendments {
			fmt.Fprintln(table, " ", forTerminal(note))
		}
	} else if len(r.Repaired) > 0 {
		fmt.Fprintf(table, "The %s policy's plan was unsafe, and was repaired; --raw shows it.\n", r.Policy)
	}
	if len(r.Violations) > 0 {
		fmt.Fprintln(table, "\nThis plan is UNSAFE:")
	}
	for _, v := range r.Violations {
		fmt.Fprintln(table, " ", forTerminal(v.Message))
	}
	return table.Flush()
}
