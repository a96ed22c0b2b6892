package main

import (
	"errors"
	"reflect"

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
	}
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
