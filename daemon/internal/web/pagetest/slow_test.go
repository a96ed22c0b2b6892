//go:build slow

package pagetest

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/coexistd/coexistd/daemon/internal/web/webtest"
	"github.com/coexistd/coexistd/units"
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
	p.fitsLaptop()
	bottom := run(p, chromedp.Evaluate[float64](`document.querySelector("#map").getBoundingClientRect().bottom`))
	p.resize(desktopWidth, int64(bottom)+13)
	p.settle()
	if *shots != "" {
		p.save("page.png", chromedp.CaptureScreenshot())
	}
	p.fits("demo")
}

func TestALargeZone(t *testing.T) {
	state, decision := webtest.Coordinator(), webtest.Decision(1, 1)
	z := state.Zone
	for i := range 11 {
		channel := z.Channels[i%2]
		channel.Name = fmt.Sprint("ch", i)
		z.Channels = append(z.Channels, channel)
	}
	for i := range 200 {
		link, member := z.Links[0], z.Members[0]
		link.Name, link.Channel = fmt.Sprint("link", i), fmt.Sprint("ch", i%11)
		member.Name, member.Link, member.Position = link.Name+"-tx", link.Name, &units.Position{X: units.Metre(i * 37 % 101), Y: units.Metre(i * 17 % 59)}
		z.Links, z.Members, decision.Changes = append(z.Links, link), append(z.Members, member), append(decision.Changes, decision.Changes[0])
	}
	d := webtest.Start(t, state, webtest.Options{})
	d.Decided(decision)
	p := open(t, d.URL)
	p.shows("#tiles", "201 of 201")
	p.shows("#decisions", "and 193 more links")
	p.until(`document.querySelectorAll("#temperature .panel").length === 13`)
	p.fits("large")
}
