package main

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"reflect"
	"strconv"

	"github.com/alecthomas/kong"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/datatype"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

// quantityFlags lets flags take quantities and keywords as the config file does.
func quantityFlags() []kong.Option {
	return []kong.Option{
		flagType(units.ParseHertz),
		flagType(units.ParseDecibel),
		flagType(units.ParseDBm),
		flagType(units.ParseDBFS),
		flagType(units.ParseDuration),
		flagType(parseSampleCount),
		flagType(parseFullScale),
		keywordFlag("datatype", orUnset(datatype.Parse), datatype.Names()...),
		keywordFlag("format", parseStoredFormat, "cs8", "cu8", "cs16", "cf32"),
		keywordFlag("level", parseLogLevel, "debug", "info", "warn", "error"),
		keywordFlag("policy", orUnset(solver.ParsePolicy), builtInPolicies()...),
		keywordFlag("scenario-policy", orUnset(parseScenarioPolicy), append(builtInPolicies(), config.ExternalPolicy)...),
		keywordFlag("objective", orUnset(solver.ParseObjective), "max-rate", "max-links"),
	}
}

// A keywordParser reads the flags whose type tag names it. Unlike a kong enum,
// it may take more spellings than the keywords, which are what completion offers.
type keywordParser struct {
	kong.Mapper
	keywords []string
}

// keywordFlag panics if parse refuses a keyword, as kong does for a bad tag.
func keywordFlag[T comparable](tag string, parse func(string) (T, error), keywords ...string) kong.Option {
	for _, word := range keywords {
		if _, err := parse(word); err != nil {
			panic(err)
		}
	}
	return kong.NamedMapper(tag, keywordParser{mapper(parse), keywords})
}

// orUnset keeps a keyword as text, which is empty where the command is to choose.
func orUnset[T comparable](parse func(string) (T, error)) func(string) (string, error) {
	return func(text string) (_ string, err error) {
		if text != "" {
			_, err = parse(text)
		}
		return text, err
	}
}

func parseLogLevel(text string) (level slog.Level, err error) {
	err = level.UnmarshalText([]byte(text))
	return level, err
}

// parseStoredFormat takes any name for the formats that can be written.
func parseStoredFormat(name string) (iq.Format, error) {
	named, err := datatype.Parse(name)
	for _, format := range []iq.Format{iq.CS8, iq.CU8, iq.CS16, iq.CF32} {
		if own, _ := datatype.Parse(format.String()); err == nil && own == named {
			return format, nil
		}
	}
	return iq.ParseFormat(name)
}

// A fullScale is the stored value of a sample that reads 0 dBFS.
type fullScale float64

func parseFullScale(text string) (fullScale, error) {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return 0, fmt.Errorf("%q is not a plain number, such as 2048 for 12 bits", text)
	}
	return fullScale(value), datatype.CheckFullScale(value)
}

// recordingFlags say what a recording does not.
type recordingFlags struct {
	Format    string      `help:"Format of raw samples: cs8, cu8, cs16, cf32, or any other name that their extension can be." placeholder:"FORMAT" type:"datatype"`
	Center    units.Hertz `help:"Center frequency, if the recording does not state it." placeholder:"FREQ"`
	FullScale fullScale   `help:"The stored value that reads 0 dBFS, such as 2048 for 12 bits, if the recording does not state it." placeholder:"N"`
}

// A sampleCount may be written as rates are: 2e6.
type sampleCount int64

func parseSampleCount(text string) (sampleCount, error) {
	n, err := strconv.ParseFloat(text, 64)
	if err != nil || n != math.Trunc(n) || n < 1 || n > 1<<53 {
		return 0, fmt.Errorf("%q is not a whole number above zero, such as 20000 or 2e4", text)
	}
	return sampleCount(n), nil
}

func flagType[T comparable](parse func(string) (T, error)) kong.Option {
	return kong.TypeMapper(reflect.TypeFor[T](), mapper(parse))
}

func mapper[T comparable](parse func(string) (T, error)) kong.MapperFunc {
	return func(ctx *kong.DecodeContext, target reflect.Value) error {
		// Pop rather than PopValue: "-5dBm" is a value, though it looks like a flag.
		token := ctx.Scan.Pop()
		if token.IsEOL() {
			return errors.New("the value is missing")
		}
		value, err := parse(token.String())
		if err == nil {
			reflect.Indirect(target).Set(reflect.ValueOf(value))
		}
		return err
	}
}
