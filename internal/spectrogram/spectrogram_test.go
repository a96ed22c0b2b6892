package spectrogram

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/sensing/analysis"
	"github.com/coexistd/coexistd/units"
)

func picture(t *testing.T, samples []complex64) Picture {
	t.Helper()
	s, err := analysis.NewClassifying(units.MHz)
	if err != nil {
		t.Fatal(err)
	}
	if err := s.Add(iq.View(samples)); err != nil {
		t.Fatal(err)
	}
	result, err := s.Finish()
	if err != nil {
		t.Fatal(err)
	}
	return Picture{Title: `$\x{` + "\n\xff", Rate: units.MHz, Center: 2437 * units.MHz, Result: result}
}

// bounds returns the rectangle around the pixels of a kind in some rows, left of the colour bar.
func bounds(img image.Image, top, bottom int, kind func(color.RGBA) bool) (r image.Rectangle) {
	for x := range width - barWidth - 2*margin {
		for y := top; y < bottom; y++ {
			if kind(color.RGBAModel.Convert(img.At(x, y)).(color.RGBA)) {
				r = r.Union(image.Rect(x, y, x+1, y+1))
			}
		}
	}
	return r
}

func TestBurstIsDrawnWhereItIsMarked(t *testing.T) {
	samples := make([]complex64, 40960)
	for i := 10240; i < 20480; i++ {
		samples[i] = complex64(cmplx.Rect(0.1, 2*math.Pi*0.25*float64(i)))
	}
	data, err := picture(t, samples).PNG()
	if err != nil {
		t.Fatal(err)
	}
	img, err := png.Decode(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	marker := func(c color.RGBA) bool { return c == markers[sensing.Other] }
	if key := bounds(img, height-margin-legendHeight, height, marker); key.Dx() != 2*textSize {
		t.Errorf("the legend's key for a carrier is at %v", key)
	}
	mark := bounds(img, 0, height-margin-legendHeight, marker)
	tone := bounds(img, 0, height-margin-legendHeight, func(c color.RGBA) bool { return !marker(c) && c.R > 200 && c.B < 200 && c.R > c.B+20 })
	if mark.Dx() < width/5 || mark.Dx() > width/4 || mark.Max.X > width*6/10 {
		t.Errorf("the mark on the second quarter is at %v", mark)
	}
	if tone.Empty() || !tone.In(mark) || tone.Max.Y > mark.Min.Y+mark.Dy()/3 {
		t.Errorf("the tone above the center is at %v, and its mark at %v", tone, mark)
	}
}

func TestSilenceAndTooFewSamples(t *testing.T) {
	if scale := picture(t, make([]complex64, 256)).colours(); scale.Max()-scale.Min() != 30 {
		t.Errorf("the scale for silence is from %g to %g", scale.Min(), scale.Max())
	}
	if _, err := picture(t, make([]complex64, 100)).PNG(); err == nil || !strings.Contains(err.Error(), "too few") {
		t.Errorf("got %v", err)
	}
}
