package main

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"reflect"
	"strconv"

	"github.com/alecthomas/kong"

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
		keywordFlag("format", iq.ParseFormat, "cs8", "cu8", "cs16", "cf32"),
		keywordFlag("level", parseLogLevel, "debug", "info", "warn", "error"),
		keywordFlag("policy", orUnset(solver.ParsePolicy), "default", "paper", "random", "conservative", "aggressive"),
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
