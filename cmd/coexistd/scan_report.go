package main

import (
	"fmt"
	"strings"

	"github.com/coexistd/coexistd/internal/scan"
)

func (c *scanCommand) print(con *console, report scan.Report) error {
	if c.JSON {
		return printJSON(con.out, report)
	}
	out := con.out
	if c.CSV == "-" {
		out = con.err
	}
	table := newTable(out)
	fmt.Fprintln(table, "CHANNEL\tCENTER\tWIDTH\tTEMPERATURE\tMEAN\tPEAK\tNOISE\tOCCUPIED\tHEARD")
	for _, ch := range report.Channels {
		bar, notes := strings.Repeat("#", int(ch.Occupancy*10+0.5)), describeKinds(ch.Kinds)
		if ch.Limit > 0 && ch.Temperature > ch.Limit {
			notes += "; over the limit"
		}
		if ch.Clipped {
			notes += "; clipped: lower the gain"
		}
		line := fmt.Sprintf("%s\t%v\t%v\t%v\t%.1f dBm\t%.1f dBm\t%.1f dBm\t%3.0f%% %s\t%s", forTerminal(ch.Name), ch.Center, ch.Width,
			ch.Temperature, float64(ch.Power), float64(ch.Peak), float64(ch.Noise), 100*ch.Occupancy, bar, notes)
		fmt.Fprintln(table, line)
	}
	err := table.Flush()
	fmt.Fprintf(con.err, "Sweeps: %d. Overflows: %d.\n", report.Sweeps, report.Overflows)
	if report.Estimated {
		fmt.Fprintln(con.err, `Powers and temperatures are estimates: the radio is not calibrated for this range. See "coexistd calibrate".`)
	}
	return err
}

// describeKinds writes who was heard, and for how much of the time: "wifi 12%, bluetooth <1%".
func describeKinds(kinds []scan.KindShare) string {
	if len(kinds) == 0 {
		return "nothing"
	}
	words := make([]string, len(kinds))
	for i, k := range kinds {
		words[i] = fmt.Sprintf("%v %.0f%%", k.Kind, 100*k.AirTime)
		if k.AirTime < 0.01 {
			words[i] = fmt.Sprintf("%v <1%%", k.Kind)
		}
	}
	return strings.Join(words, ", ")
}
