package calibrate

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/coexistd/coexistd/units"
)

var errNoAnswer = errors.New("the input ended before the question was answered")

// A Terminal is an Operator who reads and types lines.
type Terminal struct {
	out   io.Writer
	lines chan string // closed at the end of the input
}

// NewTerminal reads from in until that ends, or until a line comes after ctx is done.
func NewTerminal(ctx context.Context, in io.Reader, out io.Writer) *Terminal {
	t := &Terminal{out, make(chan string)}
	go func() {
		defer close(t.lines)
		for scanner := bufio.NewScanner(in); scanner.Scan(); {
			select {
			case t.lines <- strings.ToLower(strings.TrimSpace(scanner.Text())):
			case <-ctx.Done():
				return
			}
		}
	}()
	return t
}

// Tell prints a line.
func (t *Terminal) Tell(text string) { fmt.Fprintln(t.out, text) }

// Prepare waits for Enter.
func (t *Terminal) Prepare(ctx context.Context, step Step) error {
	_, err := t.ask(ctx, step.Text+"\nPress Enter when that is done, or Ctrl-C to stop.")
	return err
}

// Confirm asks until the answer is yes or no. A stray Enter is neither.
func (t *Terminal) Confirm(ctx context.Context, question string) (bool, error) {
	for prompt := question + " (yes or no)"; ; prompt = "Type yes or no." {
		switch answer, err := t.ask(ctx, prompt); {
		case err != nil:
			return false, err
		case answer == "yes" || answer == "y":
			return true, nil
		case answer == "no" || answer == "n":
			return false, nil
		}
	}
}

func (t *Terminal) ask(ctx context.Context, prompt string) (string, error) {
	fmt.Fprintf(t.out, "\n%s\n", prompt)
	select {
	case line, open := <-t.lines:
		if err := ctx.Err(); err != nil || open {
			return line, err
		}
		return "", errNoAnswer
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

// Meter takes a line if one has been typed. One that is not a power is answered and dropped.
func (t *Terminal) Meter() (units.DBm, bool, error) {
	select {
	case line, open := <-t.lines:
		if !open {
			return 0, false, errNoAnswer
		}
		if line == "low" {
			return 0, false, ErrTooWeak
		}
		reading, err := units.ParseDBm(line)
		if err != nil {
			t.Tell(err.Error())
		}
		return reading, err == nil, nil
	default:
		return 0, false, nil
	}
}
