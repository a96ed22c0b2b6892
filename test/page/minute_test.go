//go:build slow

package page

import (
	"math"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

// TestAMinuteOfTheDemo plays with the whole demo. With -shots, it takes docs/images/page.png.
func TestAMinuteOfTheDemo(t *testing.T) {
	p := openDemo(t, math.MaxInt)
	// Long enough to fill the plots, and ending with the primary user on.
	for _, seconds := range []time.Duration{12, 14, 18, 5, 6} {
		time.Sleep(seconds * time.Second)
		p.click("[role=switch]")
	}
	time.Sleep(6 * time.Second)
	p.until(`$("#protected .good") && document.querySelectorAll(".decision").length >= 5`)
	bottom := run(p, chromedp.Evaluate[float64](`document.querySelector("#links").getBoundingClientRect().bottom`))
	p.resize(desktopWidth, int64(bottom)+13)
	p.settle()
	if *shots != "" {
		p.save("page.png", chromedp.CaptureScreenshot())
	}
	p.fits("demo")
}
