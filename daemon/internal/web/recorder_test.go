package web

import (
	"math"
	"slices"
	"testing"

	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/units"
)

func TestRingBoundsCountAndSize(t *testing.T) {
	r, at := ring[int]{maxCount: 3, maxSize: 10, sizeOf: func(n int) int { return n }}, cursor(0)
	for _, step := range []struct{ add, kept, unread []int }{
		{[]int{1, 2}, []int{1, 2}, []int{1, 2}},
		{nil, []int{1, 2}, nil},
		{[]int{3, 1}, []int{2, 3, 1}, []int{3, 1}},
		{[]int{8}, []int{1, 8}, []int{8}},
		{[]int{50}, []int{50}, []int{50}},
		{[]int{1, 2, 3, 4}, []int{2, 3, 4}, []int{2, 3, 4}},
	} {
		for _, n := range step.add {
			r.add(n)
		}
		if kept, unread := r.all(), r.read(&at); !slices.Equal(kept, step.kept) || !slices.Equal(unread, step.unread) {
			t.Errorf("%+v: kept %v, unread %v", step, kept, unread)
		}
	}
}

func TestSpectraForDisplayAreFiniteAndKeepTheirPeaks(t *testing.T) {
	inf := units.DBm(math.Inf(1))
	for _, c := range []struct {
		bins []units.DBm
		want []float32
	}{
		{nil, nil},
		{[]units.DBm{-inf, units.DBm(math.NaN()), inf}, []float32{-300, -300, 300}},
		{[]units.DBm{-99, -80.26, -99, -99, -99, -99, -70}, []float32{-80.3, -99, -70}},
	} {
		if got := forDisplay([]status.Spectrum{{Bins: c.bins}}, 3)[0].BinsDBm; !slices.Equal(got, c.want) {
			t.Errorf("%v: got %v, want %v", c.bins, got, c.want)
		}
	}
}
