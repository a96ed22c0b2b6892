package kernel

import (
	"math/cmplx"
	"slices"
	"testing"

	"github.com/coexistd/coexistd/iq"
)

func randomTaps(n int) Taps {
	var taps Taps
	for _, h := range iq.Decode(make([]complex64, n), noise(iq.CF32, n)) {
		taps.Re, taps.Im = append(taps.Re, real(h)), append(taps.Im, imag(h))
	}
	return taps
}

func TestKnownFilter(t *testing.T) {
	taps := Taps{make([]float32, TapRun), make([]float32, TapRun)}
	taps.Re[0], taps.Im[1] = 2, 1
	src := make([]complex64, TapRun+5)
	copy(src, []complex64{0.5, 0.25, 0, 0.125i, 0.5i})
	for samples, want := range map[int][]complex64{TapRun - 1: {}, TapRun: {1 + 0.25i}, TapRun + 5: {1 + 0.25i, -0.5 + 0.25i}} {
		if got := Filter(make([]complex64, 9), encode(iq.CS16, src[:samples]), taps, 3); !slices.Equal(got, want) {
			t.Errorf("%d samples give %v, want %v", samples, got, want)
		}
	}
}

func TestFilterMatchesPortable(t *testing.T) {
	const outputs, guard = 21, 7 + 7i
	eachVariant(t, func(t *testing.T, v variant, format iq.Format) {
		for _, c := range []struct{ taps, step, gap int }{{16, 1, 0}, {48, 5, 3}, {256, 14, 0}} {
			taps, src := randomTaps(c.taps), noise(format, (outputs-1)*c.step+c.taps)
			got, want := slices.Repeat([]complex64{guard}, outputs+2), slices.Repeat([]complex64{guard}, outputs+2)
			v.filter(got[1:][:outputs], fenced(t, src, c.gap), taps, c.step)
			portableFilter(want[1:][:outputs], src, taps, c.step)
			for n := range got {
				if !(cmplx.Abs(complex128(got[n]-want[n])) < 1e-4) {
					t.Fatalf("%+v: output %d is %v, want %v", c, n-1, got[n], want[n])
				}
			}
		}
	})
}
