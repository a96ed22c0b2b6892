package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/version"
)

type manCommand struct{}

func (manCommand) Run(parsed *kong.Context, con *console) error {
	var page manPage
	page.describe(parsed.Model)
	_, err := io.WriteString(con.out, page.String())
	return err
}

// A manPage is roff source. Commands and flags come from the parser's own model.
type manPage struct{ strings.Builder }

func (p *manPage) describe(app *kong.Application) {
	fmt.Fprintf(p, ".TH COEXISTD 1 \"\" \"coexistd %s\" \"User Commands\"\n.nh\n.ad l\n", version.String())
	p.WriteString(".SH NAME\ncoexistd \\- cognitive radio daemon for SDR testbeds\n")
	p.WriteString(".SH SYNOPSIS\n.B coexistd\n.I command\n.RI [ flags ]\n")
	p.WriteString(".SH DESCRIPTION\n")
	p.paragraph(app.Help)
	p.paragraph(`"coexistd demo" shows it at work, and needs no radio. Nothing is transmitted unless you enable it. It is your duty to transmit lawfully.`)
	p.paragraph("Quantities carry their unit, as in 2437MHz, -5dBm or 10ms. Data goes to standard output, logs and progress to standard error. A failure exits non-zero.")
	p.WriteString(".SH OPTIONS\n")
	p.parameters(app.Node)
	p.WriteString(".SH COMMANDS\n")
	for _, command := range app.Leaves(true) {
		fmt.Fprintf(p, ".SS %s\n.B %s\n", roff(command.Path()), roff(app.Name+" "+command.Summary()))
		p.paragraph(command.Help)
		p.paragraph(command.Detail)
		p.parameters(command)
	}
	p.WriteString(".SH SIGNALS\n")
	p.item("SIGHUP", `"coexistd run" reads its config again. A bad one leaves the old in force.`)
	p.item("SIGINT, SIGTERM", "The transmitter is muted, the radio is closed, and the command ends.")
	p.WriteString(".SH ENVIRONMENT\n")
	p.item("STATE_DIRECTORY, XDG_STATE_HOME", "Where the daemon keeps its state, if the config has no storage.dir.")
	p.item("COEXISTD_PASSWORD", "The password that goes with --user.")
	p.item("COEXISTD_SOAPY_LIBRARY", "The path of the SoapySDR 0.8 library.")
	p.WriteString(".SH FILES\n")
	p.item("/etc/coexistd/coexistd.toml", "The config of coexistd.service. By default, the live page is at http://"+config.DefaultListen+"/.")
	p.item("/etc/coexistd/NAME.toml", "The config of coexistd@NAME.service.")
	p.item("/var/lib/coexistd, /var/lib/coexistd-NAME", "Their state: the operator's mute, the journal and saved IQ.")
	p.item("/usr/share/doc/coexistd", "The full manual, and examples. Start with docs/first-hour.md.")
	p.WriteString(".SH SEE ALSO\n.BR systemctl (1),\n.BR SoapySDRUtil (1)\n")
}

func (p *manPage) parameters(node *kong.Node) {
	for _, argument := range node.Positional {
		p.item(argument.Summary(), argument.Help)
	}
	for _, flag := range visibleFlags(node.Flags) {
		help := flag.Help
		// Without a placeholder, the flag itself shows its default.
		if flag.HasDefault && flag.PlaceHolder != "" {
			help += " The default is " + flag.Default + "."
		}
		p.item(flag.String(), help)
	}
}

func (p *manPage) paragraph(text string) {
	if text != "" {
		fmt.Fprintf(p, ".PP\n%s\n", roff(text))
	}
}

func (p *manPage) item(term, text string) { fmt.Fprintf(p, ".TP\n.B %s\n%s\n", roff(term), roff(text)) }

var roffEscapes = map[rune]string{'-': `\-`, '\\': `\e`, '"': `\(dq`, '\'': `\(aq`, '`': `\(ga`, '^': `\(ha`, '~': `\(ti`}

// roff escapes text as one line that prints as written, so that flags can be copied from the page.
func roff(text string) string {
	var line strings.Builder
	line.WriteString(`\&`) // or a leading dot would start a request
	for _, r := range strings.Join(strings.Fields(text), " ") {
		if escape, special := roffEscapes[r]; special {
			line.WriteString(escape)
		} else if r > '~' {
			fmt.Fprintf(&line, `\[u%04X]`, r)
		} else {
			line.WriteRune(r)
		}
	}
	return line.String()
}
