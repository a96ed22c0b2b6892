package iqfile

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/coexistd/coexistd/units"
)

// rawExtensions holds SigMF datatypes by the extensions that GNU Radio, UHD,
// rtl_433, inspectrum, PortaPack and URH use. URH counts the bits of I and Q
// together. Extensions such as .iq, .bin and .dat are used for every format.
var rawExtensions = map[string][]string{
	"cf32": {".cf32", ".fc32", ".cfile", ".complex"},
	"cf64": {".cf64", ".fc64"},
	"ci32": {".cs32", ".sc32", ".ci32"},
	"ci16": {".cs16", ".sc16", ".ci16", ".c16", ".complex32s"},
	"cu16": {".cu16", ".complex32u"},
	"ci8":  {".cs8", ".sc8", ".ci8", ".c8", ".complex16s"},
	"cu8":  {".cu8", ".uc8", ".complex16u"},
}

var (
	// gqrx_20240131_120000_2437000000_20000000_fc.raw
	gqrxName = regexp.MustCompile(`gqrx_\d+_\d+_(\d+)_(\d+)_fc`)
	// HackRF-20240131_120000-433_92MHz-2MSps-2MHz.complex16s, where _ is the decimal point
	urhName = regexp.MustCompile(`-(\d{1,4}(?:[_.]\d+)?[kmg]?hz)-(\d+(?:[_.]\d+)?[kmg]?sps)`)
	// 20171127T104156Z_77500_HB9RYZ_iq.wav
	kiwiName = regexp.MustCompile(`^\d{8}t\d{6}z_(\d+)_`)

	// Other names are read word by word, as in rtl_433's g001_433.92M_250k.cu8
	// and SDRSharp_20240131_120000Z_101100kHz_IQ.wav.
	wordBreak  = regexp.MustCompile(`[^a-z0-9.,]+`)
	rateWord   = regexp.MustCompile(`^\d+(\.\d+)?(k|[kmg]?sps)$`)
	centerWord = regexp.MustCompile(`^\d+(\.\d+)?(m|[kmg]?hz)$`)
)

func encodingByName(name string) encoding {
	ext := extension(name)
	if gqrxName.MatchString(strings.ToLower(name)) && ext == ".raw" {
		ext = ".cf32"
	}
	for datatype, extensions := range rawExtensions {
		if slices.Contains(extensions, ext) {
			e, _ := parseDatatype(datatype)
			return e
		}
	}
	return encoding{}
}

// readName takes from a file's name the rate and center that its header lacks.
func (rec *recording) readName(name string, hints Hints) {
	name = strings.ToLower(stem(name))
	var rate, center units.Hertz
	if parts := gqrxName.FindStringSubmatch(name); parts != nil {
		center, rate = hertzInName(parts[1]), hertzInName(parts[2])
	} else if parts := urhName.FindStringSubmatch(name); parts != nil {
		center, rate = hertzInName(parts[1]), hertzInName(parts[2])
	} else if parts := kiwiName.FindStringSubmatch(name); parts != nil {
		center = hertzInName(parts[1])
	} else {
		rate, center = rec.readWords(wordBreak.Split(name, -1), cmp.Or(hints.Rate, rec.info.Rate))
	}
	rec.info.Rate = cmp.Or(rec.info.Rate, rate)
	rec.info.Captures[0].Center = cmp.Or(rec.info.Captures[0].Center, center)
}

func (rec *recording) readWords(words []string, knownRate units.Hertz) (rate, center units.Hertz) {
	var rates, centers []units.Hertz
	for _, word := range words {
		if rateWord.MatchString(word) {
			rates = append(rates, hertzInName(word))
		}
	}
	rate = rec.only("sample rate", rates)
	for _, word := range words {
		// In ble_2M and wifi_20MHz, the number is a symbol rate or a bandwidth.
		if !centerWord.MatchString(word) || strings.HasSuffix(word, "m") && rate == 0 {
			continue
		}
		if f := hertzInName(word); f > cmp.Or(knownRate, rate) {
			centers = append(centers, f)
		}
	}
	return rate, rec.only("center", centers)
}

// only returns the one value that a name offers. It does not choose among several.
func (rec *recording) only(what string, values []units.Hertz) units.Hertz {
	switch values = slices.Compact(values); len(values) {
	case 0:
		return 0
	case 1:
		return values[0]
	}
	rec.warn("the file's name is ambiguous: the %s could be %v or %v", what, values[0], values[1])
	return 0
}

// hertzInName returns zero for a number that is out of range.
func hertzInName(word string) units.Hertz {
	f, err := units.ParseHertz(strings.ReplaceAll(word, "_", "."))
	if err != nil || f > maxHertz {
		return 0
	}
	return f
}
