// Package soapyargs reads the arguments that name a radio to SoapySDR, such as
// "driver=uhd,type=b200", without loading it.
package soapyargs

import "strings"

// Args holds each key's value. Case matters in both, as it does to SoapySDR.
type Args map[string]string

// Parse reads text as SoapySDR's KwargsFromString does: there is no quoting, a
// key may lack a value, and the last duplicate wins.
func Parse(text string) Args {
	const space = " \t\n\v\f\r" // C's isspace
	args := Args{}
	for pair := range strings.SplitSeq(text, ",") {
		key, value, _ := strings.Cut(pair, "=")
		if key = strings.Trim(key, space); key != "" {
			args[key] = strings.Trim(value, space)
		}
	}
	return args
}

// AtRadio returns the value that the radio's own driver gets for a key.
// SoapyRemote passes on those that start with "remote:", without that prefix.
func (a Args) AtRadio(key string) string {
	if value, ok := a["remote:"+key]; ok {
		return value
	}
	return a[key]
}

// Driver returns the driver of the radio itself, or "" if the arguments leave that open.
func (a Args) Driver() string {
	if driver := a.AtRadio("driver"); driver != "" && driver != "remote" {
		return driver
	}
	// gr-osmosdr's way to name one. SoapyHackRF takes it for an index.
	if _, indexed := a["hackrf"]; indexed {
		return "hackrf"
	}
	return ""
}
