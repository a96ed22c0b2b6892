package main

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/coexistd/coexistd/sdr/soapy"
	"github.com/coexistd/coexistd/units"
)

type deviceCommands struct {
	Devices  devicesCommand  `cmd:"" help:"List the SoapySDR radios and what they can do."`
	Selftest selftestCommand `cmd:"" help:"Check that a radio behaves as the daemon assumes."`
}

type devicesCommand struct {
	Args string `arg:"" optional:"" help:"SoapySDR arguments that narrow the search, such as driver=hackrf. Without a driver, some modules also search the network."`
	JSON bool   `help:"Print JSON."`
}

func (c *devicesCommand) Run(con *console) error {
	// SoapySDR would ignore the word, and ask every module.
	if strings.TrimSpace(c.Args) != "" && !strings.Contains(c.Args, "=") {
		return fmt.Errorf("%q is not SoapySDR arguments; did you mean %q?", c.Args, "driver="+strings.ToLower(c.Args))
	}
	radios, err := soapy.List(c.Args, con.log)
	if err != nil {
		return err
	}
	if len(radios) == 0 {
		fmt.Fprintln(con.err, "No radios found. Check the cable and this user's access to the USB device. A HackRF that is in use is not listed.")
	}
	if c.JSON {
		return printJSON(con.out, radios)
	}
	table := newTable(con.out)
	for i, radio := range radios {
		if i > 0 {
			fmt.Fprintln(table)
		}
		printRadio(table, radio)
	}
	return table.Flush()
}

func printRadio(w io.Writer, radio soapy.Radio) {
	row := func(name, value string) {
		if value != "" {
			fmt.Fprintf(w, "  %s\t%s\n", name, forTerminal(value))
		}
	}
	fmt.Fprintln(w, forTerminal(radio.Label))
	row("device", strconv.Quote(radio.Args))
	row("problem", radio.Problem)
	row("duplex", string(radio.Duplex))
	path := func(direction string, p *soapy.Path) {
		if p == nil {
			return
		}
		row(direction+" tuning", describeRanges(p.Tuning))
		row(direction+" rates", describeRanges(p.SampleRates))
		row(direction+" filters", describeRanges(p.Filters))
		row(direction+" gains", describeElements(p.Gains))
		row(direction+" antennas", strings.Join(p.Antennas, ", "))
		row(direction+" format", p.Format)
	}
	path("rx", radio.RX)
	path("tx", radio.TX)
}

// describeRanges lists a few ranges, and sums up many. Drivers give them in order.
func describeRanges(ranges []soapy.Range[units.Hertz]) string {
	const few = 4
	if n := len(ranges); n > few {
		return fmt.Sprintf("%v to %v (%d choices)", ranges[0].Min, ranges[n-1].Max, n)
	}
	var texts []string
	for _, r := range ranges {
		texts = append(texts, r.String())
	}
	return strings.Join(texts, ", ")
}

func describeElements(elements []soapy.Element) string {
	var texts []string
	for _, e := range elements {
		text := fmt.Sprintf("%s %g to %g dB", e.Name, float64(e.Range.Min), float64(e.Range.Max))
		if e.Range.Step > 0 {
			text += fmt.Sprintf(" by %g", float64(e.Range.Step))
		}
		texts = append(texts, text)
	}
	return strings.Join(texts, ", ")
}
