package pagetest

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

const (
	// patience is long, because it runs out only on a failure.
	patience                 = time.Minute
	desktopWidth, phoneWidth = 1366, 360
	// laptopHeight is what a browser leaves of a screen of 768 lines.
	laptopHeight = 640
)

var (
	shots = flag.String("shots", "", "save screenshots in this `folder`")
	// browser is shared, since starting one costs more than all the tests.
	browser context.Context
)

func TestMain(m *testing.M) {
	stop, err := startBrowser()
	if err != nil {
		fmt.Fprintln(os.Stderr, "starting Chromium:", err)
		os.Exit(1)
	}
	defer stop()
	m.Run()
}

func startBrowser() (stop func(), err error) {
	var path string
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err = exec.LookPath(name); err == nil {
			break
		}
	}
	if err != nil {
		return nil, errors.New("there is no chromium on PATH")
	}
	// chromedp adds --no-sandbox by itself, and only for root.
	allocator, release := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	)...)
	var cancel func()
	browser, cancel = chromedp.NewContext(allocator)
	stop = func() { cancel(); release() }
	if err := chromedp.Do(browser); err != nil {
		stop()
		return nil, err
	}
	return stop, nil
}

// A tab shows the page. Any exception, or breach of the content policy, fails its test.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func open(t *testing.T, url string) *tab {
	t.Helper()
	ctx, cancel := chromedp.NewContext(browser)
	p := &tab{t, ctx}
	messages := chromedp.Console(ctx)
	var listening sync.WaitGroup
	listening.Go(func() {
		for m, err := range messages {
			// Failed requests are the business of the tests that cause them.
			if err == nil && m.Source != "network" && (m.IsException() || m.Type == chromedp.ConsoleError) {
				t.Errorf("%s:%d: %v", m.URL, m.Line, m)
			}
		}
	})
	t.Cleanup(func() { cancel(); listening.Wait() })
	p.resize(desktopWidth, 1000)
	p.theme("light")
	p.do(chromedp.Navigate(url))
	return p
}

func run[T any](p *tab, action chromedp.Action[T]) T {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		p.t.Fatal(err)
	}
	return result
}

func (p *tab) do(action chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	run(p, action)
}

func (p *tab) resize(width, height int64) { p.do(chromedp.EmulateViewport(width, height)) }

func (p *tab) theme(name string) {
	scheme := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: name}}
	if _, err := chromedp.Call(p.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: scheme}); err != nil {
		p.t.Fatal(err)
	}
}

// until waits for an expression to be true. In it, $ finds an element.
func (p *tab) until(format string, args ...any) {
	p.t.Helper()
	condition := fmt.Sprintf(format, args...)
	script := fmt.Sprintf("(($) => Boolean(%s))((selector) => document.querySelector(selector))", condition)
	for deadline := time.Now().Add(patience); !run(p, chromedp.Evaluate[bool](script)); time.Sleep(30 * time.Millisecond) {
		if time.Now().After(deadline) {
			p.t.Fatalf("never true: %s\nThe page says:\n%s", condition, run(p, chromedp.Evaluate[string]("document.body.innerText")))
		}
	}
}

// shows waits for a visible element to hold all the texts.
func (p *tab) shows(selector string, texts ...string) {
	p.t.Helper()
	for _, text := range texts {
		p.until("$(%[1]q)?.checkVisibility() && $(%[1]q).innerText.includes(%[2]s)", selector, strconv.Quote(text))
	}
}

func (p *tab) hides(selectors ...string) {
	p.t.Helper()
	for _, selector := range selectors {
		p.until("!$(%q)?.checkVisibility()", selector)
	}
}

// click presses the mouse on the middle of an element, so it fails on one that is covered.
func (p *tab) click(selector string) {
	p.t.Helper()
	p.until("$(%[1]q)?.checkVisibility() && !$(%[1]q).disabled", selector)
	middle := run(p, chromedp.Evaluate[[2]float64](fmt.Sprintf(`{
		const element = document.querySelector(%q);
		element.scrollIntoView({block: "center"});
		const box = element.getBoundingClientRect();
		[box.x + box.width / 2, box.y + box.height / 2];
	}`, selector)))
	p.do(chromedp.MouseClickXY(middle[0], middle[1]))
}

// fits checks that nothing sticks out sideways at either width, and takes the screenshots.
func (p *tab) fits(name string) {
	p.t.Helper()
	for _, width := range []int64{phoneWidth, desktopWidth} {
		p.resize(width, 1000)
		p.until(`innerWidth === %d && [document.documentElement, ...document.querySelectorAll("section .body, .panel")]
			.every((e) => e.scrollWidth <= e.clientWidth + 1)`, width)
		if *shots == "" {
			continue
		}
		for _, theme := range []string{"dark", "light"} {
			p.theme(theme)
			p.settle()
			p.save(fmt.Sprintf("%s-%d-%s.png", name, width, theme), chromedp.FullScreenshot(100))
		}
	}
}

// fitsLaptop checks that every link and all of the last decision are in view without scrolling.
func (p *tab) fitsLaptop() {
	p.t.Helper()
	p.resize(desktopWidth, laptopHeight)
	p.until(`innerHeight === %d && [$("#links tbody"), $(".decision")].every((e) =>
		e.getBoundingClientRect().bottom + scrollY <= Math.min(innerHeight, e.closest(".body").getBoundingClientRect().bottom + scrollY + 1))`, laptopHeight)
}

// settle waits for what is due to be drawn.
func (p *tab) settle() {
	const frames = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => done(true))))"
	run(p, chromedp.Evaluate[bool](frames, chromedp.EvalAwaitPromise))
}

func (p *tab) save(name string, capture chromedp.Action[[]byte]) {
	if err := errors.Join(os.MkdirAll(*shots, 0o755), os.WriteFile(filepath.Join(*shots, name), run(p, capture), 0o644)); err != nil {
		p.t.Fatal(err)
	}
}
