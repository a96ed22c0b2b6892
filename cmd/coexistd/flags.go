package main

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"

	"github.com/alecthomas/kong"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/units"
)

// quantityFlags lets flags take quantities as the config file does.
func quantityFlags() []kong.Option {
	return []kong.Option{
		flagType(units.ParseHertz),
		flagType(units.ParseDecibel),
		flagType(units.ParseDBm),
		flagType(units.ParseDBFS),
		flagType(units.ParseDuration),
		flagType(iq.ParseFormat),
		flagType(parseSampleCount),
	}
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
	return kong.TypeMapper(reflect.TypeFor[T](), kong.MapperFunc(func(ctx *kong.DecodeContext, target reflect.Value) error {
		// Pop rather than PopValue: "-5dBm" is a value, though it looks like a flag.
		token := ctx.Scan.Pop()
		if token.IsEOL() {
			return errors.New("the value is missing")
		}
		value, err := parse(token.String())
		if err == nil {
			target.Set(reflect.ValueOf(value))
		}
		return err
	}))
}
