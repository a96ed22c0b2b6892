package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// forTerminal writes control characters as escapes, so that no text can drive the terminal.
func forTerminal(text string) string {
	var safe strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			safe.WriteRune(r)
		} else {
			safe.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return safe.String()
}

func isTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// newTable lines up the tab-separated cells that are written to it, once it is flushed.
func newTable(w io.Writer) *tabwriter.Writer { return tabwriter.NewWriter(w, 0, 0, 2, ' ', 0) }

func printJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// warn tells the user of something that does not stop the command.
func (con *console) warn(format string, args ...any) {
	fmt.Fprintln(con.err, "warning:", forTerminal(fmt.Sprintf(format, args...)))
}

// A sampleBar shows how far a command has come. It is a courtesy, so its errors do not matter.
type sampleBar struct{ bar *progressbar.ProgressBar }

// newSampleBar returns a bar that is shown if a person is watching, or always. A total of -1 is unknown.
func (con *console) newSampleBar(title string, total int64, always bool) sampleBar {
	return sampleBar{progressbar.NewOptions64(total,
		progressbar.OptionSetWriter(con.err),
		progressbar.OptionSetVisibility(always || isTerminal(con.err)),
		progressbar.OptionSetDescription(title),
		progressbar.OptionShowCount(),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionSetSpinnerChangeInterval(0),
		progressbar.OptionSetRenderBlankState(true),
		progressbar.OptionClearOnFinish())}
}

func (b sampleBar) add(samples int) { _ = b.bar.Add(samples) }
func (b sampleBar) remove()         { _ = b.bar.Finish() }

// refuseToReplace is the error for an output that is in the way.
func refuseToReplace(name string) error {
	return fmt.Errorf("%s already exists: choose another name, or replace it with --force", name)
}
