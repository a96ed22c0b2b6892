package soapyargs

import (
	"maps"
	"testing"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]Args{
		"":                          {},
		" driver = uhd ,type=b200,": {"driver": "uhd", "type": "b200"},
		"a=1,a=2,flag,=lost,b=c=d":  {"a": "2", "flag": "", "b": "c=d"},
		`label="x,y"`:               {"label": `"x`, `y"`: ""},
		"Driver=HackRF":             {"Driver": "HackRF"},
		"driver=hack rf\u00a0":      {"driver": "hack rf\u00a0"},
	} {
		if got := Parse(text); !maps.Equal(got, want) {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

func TestDriver(t *testing.T) {
	for text, want := range map[string]string{
		"driver=uhd":                           "uhd",
		"driver=remote, remote:driver= hackrf": "hackrf",
		"driver=remote,remote=tcp://pi":        "",
		"hackrf=0":                             "hackrf",
		"serial=31E9A2B":                       "",
		"Driver=uhd":                           "",
	} {
		if got := Parse(text).Driver(); got != want {
			t.Errorf("%q names the driver %q, want %q", text, got, want)
		}
	}
}
