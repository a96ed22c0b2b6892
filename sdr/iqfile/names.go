package iqfile

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/coexistd/coexistd/internal/datatype"
	"github.com/coexistd/coexistd/units"
)

// recorders write their settings into their files' names, each in one way.
// The pattern is matched in lower case, and has groups named center and rate.
var recorders = []struct {
	pattern *regexp.Regexp
	// format is that of its .raw files.
	format string
}{
	// gqrx_20240131_120000_2437000000_20000000_fc.raw
	{regexp.MustCompile(`gqrx_\d+_\d+_(?P<center>\d+)_(?P<rate>\d+)_fc`), "cf32"},
	// sigdigger_20240131_120000Z_20000000_2437000000_float32_iq.raw
	{regexp.MustCompile(`sigdigger_(?:\d+_\d+z_)?(?P<rate>\d+)_(?P<center>\d+)_float32_iq`), "cf32"},
	// gamutrf_recording_ettus__gain40_1700000000_2437000000Hz_20480000sps.raw
	{regexp.MustCompile(`^gamutrf_.*_(?P<center>\d+)hz(?:.*\D)?(?P<rate>\d+)sps`), "cf32"},
	// SatDump: 2024-01-31_12-00-00_20000000SPS_2437000000Hz.s16
	{regexp.MustCompile(`\d\d-\d\d-\d\d(?:-\d+)?_(?P<rate>\d+)sps_(?P<center>\d+)hz$`), ""},
	// osmocom_fft: name-f2.437000e+09-s2.000000e+07-t20240131120000.cfile
	{regexp.MustCompile(`-f(?P<center>\d\.\d+e\+\d+)-s(?P<rate>\d\.\d+e\+\d+)`), ""},
	// URH: HackRF-20240131_120000-433_92MHz-2MSps-2MHz.complex16s, where _ is the decimal point
	{regexp.MustCompile(`-(?P<center>\d{1,4}(?:[_.]\d+)?[kmg]?hz)-(?P<rate>\d+(?:[_.]\d+)?[kmg]?sps)`), ""},
	// rtl_433: g001_433.92M_250k.cu8
	{regexp.MustCompile(`^g\w?\d+_(?P<center>\d+(?:\.\d+)?m)_(?P<rate>\d+k)$`), ""},
	// KiwiSDR: 20171127T104156Z_77500_HB9RYZ_iq.wav
	{regexp.MustCompile(`^\d{8}t\d{6}z_(?P<center>\d+)_`), ""},
}

// bareExtension is complex to SatDump, and real to many other programs.
var bareExtension = regexp.MustCompile(`^\.([isuf]|u?int|float)\d+(_?[lb]e)?$`)

// datatypeByName returns zero if a name does not tell, and reports whether it only suggests.
func datatypeByName(name string) (d datatype.Datatype, guessed bool) {
	ext := extension(name)
	for _, r := range recorders {
		if ext == ".raw" && r.pattern.MatchString(strings.ToLower(name)) {
			d, _ = datatype.Parse(r.format)
			return d, true
		}
	}
	d, _ = datatype.Parse(ext)
	return d, bareExtension.MatchString(ext)
}

func namesRecording(name string) bool {
	d, _ := datatypeByName(plainName(name))
	return d != datatype.Datatype{}
}

// readName takes from a file's name the rate and center that nothing else states.
func (rec *recording) readName(name string, hints Hints) {
	info, first := &rec.info, &rec.info.Captures[0]
	if info.Rate != 0 && first.Center != 0 {
		return
	}
	// A number's decimal point does not start an extension.
	if ext := extension(name); len(ext) > 1 && (ext[1] < '0' || ext[1] > '9') {
		name = stem(name)
	}
	rate, center, known := readRecordersName(strings.ToLower(name))
	if !known {
		words := splitName(name)
		rate = rec.only("sample rate", words.rates(), cmp.Or(info.Rate, hints.Rate) == 0)
		center = rec.only("center", words.centers(cmp.Or(hints.Rate, info.Rate, rate)), cmp.Or(first.Center, hints.Center) == 0)
	}
	if info.Rate == 0 && rate != 0 {
		if info.Rate = rate; hints.Rate == 0 {
			rec.guess("sample rate")
		}
	}
	if first.Center == 0 && center != 0 {
		if first.Center = center; hints.Center == 0 {
			rec.guess("center")
		}
	}
}

func (rec *recording) guess(what string) { rec.guessed = append(rec.guessed, what) }

func readRecordersName(name string) (rate, center units.Hertz, known bool) {
	for _, r := range recorders {
		if parts := r.pattern.FindStringSubmatch(name); parts != nil {
			if i := r.pattern.SubexpIndex("rate"); i > 0 {
				rate = hertzInName(parts[i])
			}
			return rate, hertzInName(parts[r.pattern.SubexpIndex("center")]), true
		}
	}
	return 0, 0, false
}

// only returns the one value that a name offers. It does not choose among several.
func (rec *recording) only(what string, values []units.Hertz, needed bool) units.Hertz {
	slices.Sort(values)
	switch values = slices.Compact(values); {
	case len(values) == 1:
		return values[0]
	case len(values) > 1 && needed:
		rec.warn("the file's name is ambiguous: the %s could be %v or %v", what, values[0], values[1])
	}
	return 0
}

// A word is a part of a name that people have made up, such as roof_2437MHz_10Msps.
type word struct {
	// number and unit are set if it is a quantity.
	number, unit string
	// before is the word before it in lower case, and joint what parts the two.
	before, joint string
}

type words []word

var (
	wordPattern     = regexp.MustCompile(`([^A-Za-z0-9.,]*)([A-Za-z0-9.,]+)`)
	quantityPattern = regexp.MustCompile(`^(\d+(?:\.\d+)?(?:e\d+)?)([A-Za-z]+)$`)
	looseUnit       = regexp.MustCompile(`(?i)(\d)[ _]([kmg](?:hz|sps)(?:[^a-z0-9]|$))`)
	rateUnit        = regexp.MustCompile(`^(?i)[kmg]?sps$`)
	hertzUnit       = regexp.MustCompile(`^(?i)[kmg]?hz$`)
	signedJoint     = regexp.MustCompile(`[_ =][-+]$`)
	shortNumber     = regexp.MustCompile(`^[1-9]\d{0,3}$`)

	// dongleRates are those of an RTL-SDR. Any other bare "100k" may be a count of samples.
	dongleRates = strings.Fields("250 1024 1920 2048 2400 2560 3200")
	// notCenters come before a frequency that is something else.
	notCenters = strings.Fields("bw bandwidth width span filter offset shift if tone dev rate sr fs")
	// wifiWidths in MHz are more often a channel's than a center.
	wifiWidths = strings.Fields("20 40 80 160")
)

func splitName(name string) (all words) {
	before := ""
	for _, parts := range wordPattern.FindAllStringSubmatch(looseUnit.ReplaceAllString(name, "$1$2"), -1) {
		w := word{before: before, joint: parts[1]}
		if quantity := quantityPattern.FindStringSubmatch(parts[2]); quantity != nil {
			w.number, w.unit = quantity[1], quantity[2]
		}
		all, before = append(all, w), strings.ToLower(parts[2])
	}
	return all
}

// readings returns what a word may mean, of the values that are plausible. In 433_92MHz
// the underscore may be a decimal point, and 2400-2500MHz may be a range.
func (w word) readings(plausible func(units.Hertz) bool) []units.Hertz {
	values := []units.Hertz{hertzInName(w.number + w.unit)}
	if shortNumber.MatchString(w.before) && len(w.joint) == 1 && !strings.Contains(w.number, ".") {
		joined, low := hertzInName(w.before+"."+w.number+w.unit), hertzInName(w.before+w.unit)
		if len(w.number) <= 3 && !strings.HasSuffix(w.number, "0") && plausible(joined) {
			return append(values, joined)
		}
		if w.joint == "-" && low < values[0] && 2*low > values[0] {
			return append(values, low)
		}
	}
	return slices.DeleteFunc(values, func(f units.Hertz) bool { return !plausible(f) })
}

func (all words) rates() (rates []units.Hertz) {
	const (
		fastest = 250 * units.MHz // of the radios that people record with
		slowest = units.KHz       // below it, as in qpsk_8sps, sps is samples per symbol
	)
	for i, w := range all {
		afterCenter := i > 0 && all[i-1].unit == "M"
		if rateUnit.MatchString(w.unit) || w.unit == "k" && (afterCenter || slices.Contains(dongleRates, w.number)) {
			own := hertzInName(w.number + w.unit)
			rates = append(rates, w.readings(func(f units.Hertz) bool { return f >= slowest && f <= max(own, fastest) })...)
		}
	}
	return rates
}

func (all words) centers(rate units.Hertz) (centers []units.Hertz) {
	for i, w := range all {
		megahertz, _ := strconv.ParseFloat(w.number, 64)
		_, decimals, _ := strings.Cut(w.number, ".")
		// In ble_2M and lte_10MHz_7.68Msps, the number is a symbol rate or a bandwidth.
		readings := w.readings(func(f units.Hertz) bool { return f > 1.5*rate })
		switch {
		case slices.Contains(notCenters, w.before), signedJoint.MatchString(w.joint):
		case w.unit == "M":
			// 50M may be metres or a count, unless it stands as in rtl_433's names.
			if rate != 0 && (megahertz >= 300 && decimals != "" || megahertz > 2000 || i+1 < len(all) && all[i+1].unit == "k") {
				centers = append(centers, readings...)
			}
		case !hertzUnit.MatchString(w.unit):
		case strings.EqualFold(w.unit, "ghz") && len(decimals) < 2 && len(w.number) <= 3:
			// 2.4GHz and 5GHz are the names of bands.
		case strings.EqualFold(w.unit, "mhz") && slices.Contains(wifiWidths, w.number):
		default:
			centers = append(centers, readings...)
		}
	}
	return centers
}

// hertzInName returns zero for a number that is out of range.
func hertzInName(word string) units.Hertz {
	f, err := units.ParseHertz(strings.ReplaceAll(word, "_", "."))
	if err != nil || f > maxHertz {
		return 0
	}
	return f
}
