package sensing

import (
	"math"

	"github.com/coexistd/coexistd/sensing/internal/modulation"
	"github.com/coexistd/coexistd/sensing/internal/trace"
	"github.com/coexistd/coexistd/units"
)

// A sighting is one signal for some time: its samples, and its place in their spectrum.
type sighting struct {
	modulation.Source
	trace.Outline
	occupied units.Hertz // the bandwidth that its power would have if it were flat
	power    float64     // in its outline, without the noise
	// whole is the seconds that the burst lasts, if the samples start with it and its end is known.
	whole float64
	// preamble is the evidence that it opens with OFDM's training field, if that has been looked for.
	preamble float64
	// share is its part of all the power in the view, with the noise.
	share float64
	// hurried asks for the cheaper tests only.
	hurried bool
}

// enclosed reports whether both flanks are seen to be quiet. Near the view's edge, a
// bump may be all that the receiver's filter has left of something wide.
func (s sighting) enclosed() bool { return s.Form == trace.Narrow && !s.Outer }

// alone reports whether the signal is most of what there is.
func (s sighting) alone() bool { return s.share > 0.6 }

// A finding is what a sighting's modulation shows.
type finding struct {
	kind Kind
	// could is what the signal may still be: its kind, and those that look much like it.
	could Kinds
	// uneven says that the envelope varies more than Bluetooth's can, as that of a slice of Wi-Fi does.
	uneven bool
}

func certainly(k Kind) finding { return finding{kind: k, could: KindsOf(k)} }

const (
	// proof is the evidence, in nats, that names a signal.
	proof = 14
	// narrowestView is the least sample rate that holds a Bluetooth packet and a little beside it.
	narrowestView = 1900 * units.KHz
	// widestFSK is the widest outline that Bluetooth or 802.15.4 can have where the view leaves it no flanks.
	widestFSK = 5 * units.MHz
	// narrowestWiFi is under the 4.2 MHz of 802.11 at a quarter of its clock.
	narrowestWiFi = 4 * units.MHz
	// hurriedSlice is enough of Wi-Fi to show its symbol timing in one short frame.
	hurriedSlice = 8 * units.MHz
	// Under coarsestRate a short guard interval has fewer than two samples, so a view is interpolated.
	coarsestRate = 5 * units.MHz
	// passband is the share of its view that a receiver passes about evenly.
	passband = 0.85
)

// name tries the tests that a sighting's outline leaves worth trying.
func name(m *modulation.Meter, s sighting) finding {
	f := finding{could: AllKinds()}
	if s.Form != trace.Wide || s.Band.Width <= widestFSK {
		var done bool
		if f, done = nameNarrow(m, s); done {
			return f
		}
	}
	if kind := nameWide(m, s); kind == WiFi {
		return certainly(WiFi)
	} else if kind != Unknown {
		f.kind = kind
	}
	return f
}

// nameWide tries Wi-Fi, and what else may fill a wide outline.
func nameWide(m *modulation.Meter, s sighting) Kind {
	if s.Rate < narrowestView {
		return Unknown
	}
	band := s.Band
	band.Width = min(band.Width, 22*units.MHz)
	if s.hurried && s.Rate > 2*hurriedSlice {
		band.Width = min(band.Width, hurriedSlice)
	}
	rate := min(s.Rate, 1.15*band.Width)
	if s.Rate < coarsestRate {
		rate, band.Width = 2*s.Rate, min(band.Width, 0.95*s.Rate)
	}
	signal := m.Tune(s.Source, band, rate, s.occupied)
	switch {
	case isOFDMWiFi(signal, s), isSpreadWiFi(signal, s.Outline, min(band.Width, s.Rate)):
		return WiFi
	case s.hurried:
	case isCellular(signal):
		return Other
	case s.Form == trace.Wide && isOven(signal.Carrier(), signal):
		return Microwave
	}
	return Unknown
}

// nameNarrow tries the signals of 1 and 2 Msymbol/s, and carriers. It reports whether that leaves nothing to try.
func nameNarrow(m *modulation.Meter, s sighting) (f finding, done bool) {
	f.could = AllKinds()
	rates := [...]units.Hertz{units.MHz, 2 * units.MHz}
	if s.Double() {
		rates[0], rates[1] = rates[1], rates[0]
	}
	slim := s.enclosed() && !s.Double() // no echo and no filter leaves so little of Wi-Fi
	clocked, plain := false, false
	for i, rate := range rates {
		band := units.Band{Center: s.Band.Center, Width: 1.3 * rate}
		signal := m.Tune(s.Source, band, min(modulation.Oversampling*rate, 32*s.Rate), s.occupied).Trimmed()
		envelope := signal.Envelope()
		if i == 0 {
			f.uneven = envelope.Over(0.35, 3.5)
		}
		if s.Rate >= narrowestView {
			// A slice of 802.11b is PSK at 1 Msymbol/s, and can pass for FSK in all but its width and its envelope.
			even := s.enclosed() && !envelope.Over(0.1, 2) || envelope.Power > 0.8*s.power && envelope.Under(0.1, 1)
			even = even && (rate > units.MHz || s.Form == trace.Wide || !s.Double())
			even = even && envelope.SNR > 0.5 // at the symbol rate, the sampling gives even noise a clock
			fsk := signal.FSK(rate)
			if found := nameFSK(fsk, rate, even, envelope, s.whole); found.kind != Unknown {
				return found, true
			}
			clocked = clocked || fsk.Clock > proof/2
		}
		if rate > units.MHz {
			continue
		}
		if carrier := signal.Carrier(); carrier.Coherence > coherent {
			return nameCarrier(carrier, signal, s), true
		}
		if slim && isEDR(signal, envelope) {
			return finding{kind: Bluetooth, could: twins}, true
		}
		plain = signal.Seconds() > 300e-6 && envelope.SNR > 30 && envelope.Under(0.7, 2)
	}
	if slim && plain && s.alone() && !clocked { // so long and so strong that the tests would have known it
		f.kind, f.could = Other, twins
		return f, true
	}
	return f, slim && s.hurried
}

// twins are what Bluetooth's modulation can be: many proprietary radios use it too.
var twins = KindsOf(Bluetooth, Other)

// nameFSK names a signal by what a demodulator made of it at a symbol rate.
func nameFSK(fsk modulation.FSK, rate units.Hertz, even bool, envelope modulation.Envelope, whole float64) finding {
	var spreading float64
	if rate > units.MHz {
		var spread bool
		if spreading, spread = isIEEE802154(fsk, envelope, even); spread {
			return certainly(IEEE802154)
		}
	} else if fsk.Clock > 4 && fsk.BluetoothAddress() {
		return certainly(Bluetooth)
	}

	// The shortest packets have 68 symbols at 1 MHz and 88 at 2. For less, 802.11b can pass by chance.
	const fewestSymbols = 56
	if !even || fsk.Symbols() < fewestSymbols || fsk.Clock < proof-2 || fsk.Eye < 0.68 || fsk.Singles < 0.1 {
		return finding{}
	}
	open := fsk.Eye > 0.9
	switch {
	case rate > units.MHz && (fsk.Symbols() < 80 || spreading > 0.85 || !envelope.Under(0.1, 0) && fsk.Symbols() < 128 || fsk.Eye < 0.8 && fsk.Symbols() < 200):
		return finding{} // too few chips to rule out 802.15.4, or a lobe of 802.11b
	case open && (fsk.Index < 0.22 || fsk.Index > 0.65 || rate > units.MHz && fsk.Index < 0.37),
		rate == units.MHz && whole > 0 && fsk.Foreign(whole*float64(rate)):
		return finding{kind: Other, could: twins}
	}
	return finding{kind: Bluetooth, could: twins}
}

// isIEEE802154 looks for its spreading codes, and returns how well they match.
func isIEEE802154(fsk modulation.FSK, envelope modulation.Envelope, even bool) (match float64, ok bool) {
	// A slice of 802.11b matches by up to a half, unless it is drowned in noise, and for a symbol or two by more.
	least := 0.56
	if envelope.SNR < 2 {
		least = 0.45
	}
	match, deviations := fsk.Spreading()
	return match, deviations > 6 && match > least && (even || fsk.Symbols() > 96 && !envelope.Over(0.35, 2))
}

// isEDR looks for PSK at 1 Msymbol/s, whose power dips between symbols.
func isEDR(signal modulation.Signal, envelope modulation.Envelope) bool {
	if envelope.Over(0.35, 2) {
		return false
	}
	evidence, _ := signal.Lines(0, units.MHz, 1)
	return evidence > proof/2
}

// coherent is the least Coherence of a carrier: more than Bluetooth has, or a slice of Wi-Fi.
const coherent = 0.8

func isOven(c modulation.Carrier, signal modulation.Signal) bool {
	const slowestGlide = 100e3 / 1e-3 // 100 kHz in a millisecond
	return c.Coherence > coherent && signal.Seconds() > 90e-6 && math.Abs(c.Glide) > slowestGlide
}

// nameCarrier tells an oven from tones, on-off keying and slow FSK.
func nameCarrier(c modulation.Carrier, signal modulation.Signal, s sighting) finding {
	carriers := KindsOf(Microwave, Other) // an oven lingers at the top of its sweep
	if isOven(c, signal) {
		return finding{kind: Microwave, could: carriers}
	}
	seconds, offset, envelope := signal.Seconds(), max(s.Band.Center, -s.Band.Center), signal.Envelope()
	// A slice of Wi-Fi is coherent by chance for some microseconds, but fades and swells meanwhile.
	// Only its outermost subcarrier can be steady, if the view ends before the next one.
	inside := offset < 0.35*s.Rate
	steady := c.Coherence > 0.9 && envelope.SNR > 3 && envelope.Under(0.2, 0) && (inside || offset+modulation.Subcarrier < s.Rate/2)
	switch {
	case !s.alone():
	case seconds > 60e-6 && (steady || inside || s.Form == trace.Narrow):
		return finding{kind: Other, could: carriers}
	case seconds > 20e-6 && (steady || s.Form == trace.Narrow && !s.Double()),
		// For its first 8 µs OFDM is tones 1.25 MHz apart, so those beside this one must be seen to be missing.
		seconds > 6e-6 && steady && s.enclosed() && !s.Double() && s.share > 0.98 && offset+4*modulation.Subcarrier < passband*s.Rate/2:
		return finding{kind: Other, could: narrowKinds} // a packet may begin with its bare carrier
	}
	return finding{could: AllKinds()}
}

// wifiSymbols are those of 802.11a/g/n, with its short guard interval, at half
// and a quarter of its clock, and of 802.11ax.
var wifiSymbols = [...]modulation.Numerology{
	{Useful: 3.2e-6, Guard: 0.8e-6}, {Useful: 3.2e-6, Guard: 0.4e-6},
	{Useful: 6.4e-6, Guard: 1.6e-6}, {Useful: 12.8e-6, Guard: 3.2e-6},
	{Useful: 12.8e-6, Guard: 1.6e-6}, {Useful: 12.8e-6, Guard: 0.8e-6},
}

// isOFDMWiFi looks for the cyclic prefix, and for the preamble, which repeats after the same time.
func isOFDMWiFi(signal modulation.Signal, s sighting) bool {
	symbols, needed := wifiSymbols[:], float64(proof)
	if s.hurried || s.Form != trace.Wide {
		symbols = symbols[:2]
	}
	if s.Form != trace.Wide {
		needed *= 1.5 // it has to outweigh the outline
	}
	var echo, useful float64
	for _, symbol := range symbols {
		if symbol.Useful != useful {
			// Five eighths of a symbol is no multiple of the short training field's period.
			useful, echo = symbol.Useful, max(s.preamble, signal.Echo(symbol.Useful, symbol.Useful*5/8))
		}
		if echo > needed || echo+max(0, signal.Prefix(symbol).Evidence) > needed+1 {
			return true
		}
	}
	return false
}

// preambleOf returns the evidence of OFDM's training field, in the few megahertz around a signal's middle that the receiver passes.
func preambleOf(m *modulation.Meter, s sighting) float64 {
	if s.Rate < narrowestView {
		return 0
	}
	width := min(modulation.PreambleWidth, passband*s.Rate)
	furthest := (passband*s.Rate - width) / 2
	band := units.Band{Center: max(-furthest, min(furthest, s.Band.Center)), Width: 2 * modulation.PreambleWidth}
	return m.Tune(s.Source, band, modulation.PreambleRate, s.occupied).Preamble(width)
}

// isSpreadWiFi looks for 802.11b: the Barker code, which comes round every
// microsecond, or else the 11 MHz of the chips, which CCK has too.
func isSpreadWiFi(signal modulation.Signal, o trace.Outline, width units.Hertz) bool {
	const chipRate, leastShare = 11 * units.MHz, 0.004
	// EDR has the same symbol rate. It is narrow, and where the view hides that, its lines are weaker.
	least := leastShare * float64(max(1, 10*units.MHz/width))
	if o.Form == trace.Cut && o.Double() {
		least = 0.08
	} else if o.Form != trace.Wide {
		return false
	}
	harmonics := int(max(1, min(3, (width/units.MHz+1)/4)))
	barker := func(lag float64) bool {
		evidence, share := signal.Lines(lag, units.MHz, harmonics)
		return evidence > proof && share > least
	}
	// In a narrow view the lines may vanish at one lag.
	if barker(signal.Step()) || width < hurriedSlice && barker(0.5e-6) {
		return true
	}
	if width < 1.1*chipRate {
		return false
	}
	evidence, share := signal.Lines(0, chipRate, 1)
	return evidence > proof && share > leastShare/4
}

// isCellular looks for the cyclic prefix of subcarriers 15 kHz apart: LTE, and DroneID.
func isCellular(signal modulation.Signal) bool {
	p := signal.Prefix(modulation.Numerology{Useful: 1 / 15e3, Guard: 1 / 15e3 / 14})
	return p.Evidence > proof && p.Likeness > 0.45
}
