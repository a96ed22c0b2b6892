package stats

import "testing"

func TestIntervals(t *testing.T) {
	for want, got := range map[string]string{
		// Student's t for 3 degrees of freedom is 3.182, and the standard error here is 0.6455.
		"2.500 ± 2.054":  Sample{1, 2, 3, 4}.Mean().Text(3, ""),
		"7 ms":           Sample{7}.Mean().Text(0, " ms"),
		"+50.00% ± 0.00": Sample{3, 6, 12}.GainOver(Sample{2, 4, 8}).Gain(2),
		"-50%":           Sample{1}.GainOver(Sample{2}).Gain(0),
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestThereIsNoGainOverABaseThatIsOftenZero(t *testing.T) {
	for _, base := range []Sample{{0, 0, 0, 0}, {0, 0.1, 3, 0}, {1, 1, 1, 0}} {
		if got := (Sample{1, 2, 3, 4}).GainOver(base).Gain(0); got != "-" {
			t.Errorf("over %v: %s", base, got)
		}
	}
}
