package testbed

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"text/template"
	"unicode"

	"github.com/nats-io/nkeys"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/natszone"
	"github.com/coexistd/coexistd/internal/nearmiss"
	"github.com/coexistd/coexistd/units"
)

// firstHTTPPort is the port of config.DefaultListen. Hosts on one machine count up from it.
const firstHTTPPort = 9752

//go:embed configs.tmpl
var configs string

// For printable text, Go's quoting is also TOML's.
var templates = template.Must(template.New("").Funcs(template.FuncMap{"quote": strconv.Quote, "limit": limitText, "exact": exact}).Parse(configs))

// equip adds the folders of new hosts, and returns the users with them added.
func (t *Testbed) equip(files *folder, users natszone.Users, zone string, hosts []Host, channels, ca []byte) (natszone.Users, error) {
	if err := vetLinks(hosts, len(users) == 0); err != nil {
		return nil, err
	}
	for _, h := range hosts {
		if err := t.vet(h, zone, users); err != nil {
			return nil, err
		}
		var text bytes.Buffer
		err := templates.ExecuteTemplate(&text, "host", struct {
			Host
			Zone, URL, Listen, SampleRate, Channels string
			IsHub, Local                            bool
			HTTPPort                                int
		}{h, zone, t.URL, t.Listen, cmp.Or(t.SampleRate, "10 MHz"), string(channels), h.Name == t.Hub, t.local(), firstHTTPPort + len(users)})
		if err != nil {
			return nil, err
		}
		if _, err := config.Parse(filepath.Join(t.Path(h.Name), ConfigFile), text.Bytes()); err != nil {
			return nil, fmt.Errorf("the config for %q would not be valid: %w", h.Name, err)
		}
		seed, key, err := newKey()
		if err != nil {
			return nil, err
		}
		files.add(filepath.Join(hostFolder(h.Name), ConfigFile), text.Bytes(), public)
		files.add(filepath.Join(hostFolder(h.Name), seedFile), append(seed, '\n'), secret)
		files.add(filepath.Join(hostFolder(h.Name), caFile), ca, public)
		users = append(users, natszone.User{Zone: zone, Name: h.Name, Key: key, Coordinator: h.Coordinator})
	}
	return users, nil
}

// vet finds what is wrong with a host that its config alone would not show.
func (t *Testbed) vet(h Host, zone string, users natszone.Users) error {
	for _, name := range []string{h.Name, h.Link, zone} {
		if strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) }) {
			return fmt.Errorf("%q holds a character that does not print", name)
		}
	}
	for _, u := range users {
		if u.Zone != zone && nearmiss.Fold(u.Zone) == nearmiss.Fold(zone) {
			return fmt.Errorf("%q would be a new zone, whose hosts take no notice of the others; did you mean %q?", zone, u.Zone)
		}
	}
	switch {
	case h.Name == "" || h.Name[0] == '.' || strings.Contains(h.Name, "/"):
		return fmt.Errorf("%q cannot name a host's folder: it is empty, starts with a dot or holds a slash", h.Name)
	case slices.ContainsFunc(users, func(u natszone.User) bool { return u.Name == h.Name }):
		return fmt.Errorf("there is already a host called %q, and each has one radio", h.Name)
	case h.Coordinator && t.Hub != "" && h.Name != t.Hub && zone == t.Zone:
		return fmt.Errorf("%q could never take over from %q, whose server would fail with it: a standby needs a cluster", h.Name, t.Hub)
	}
	return nil
}

// vetLinks refuses a receiver whose link is a slip for a transmitter's that lacks
// one. With whole unset, other links may be in the testbed already.
func vetLinks(hosts []Host, whole bool) error {
	links := map[config.Role][]string{}
	for _, h := range hosts {
		links[h.Role] = append(links[h.Role], cmp.Or(h.Link, h.Name))
	}
	sent, heard := links[config.Transmitter], links[config.Receiver]
	unheard := slices.DeleteFunc(slices.Clone(sent), func(link string) bool { return slices.Contains(heard, link) })
	for _, link := range heard {
		match, found := nearmiss.Twin(link, sent)
		if !found && whole {
			match, found = nearmiss.Find(link, unheard)
		}
		if found && !slices.Contains(sent, link) {
			return fmt.Errorf("no transmitter has the link %q; did you mean %q?", link, match)
		}
	}
	return nil
}

func newKey() (seed []byte, public string, err error) {
	pair, err := nkeys.CreateUser()
	if err != nil {
		return nil, "", err
	}
	if seed, err = pair.Seed(); err != nil {
		return nil, "", err
	}
	public, err = pair.PublicKey()
	return seed, public, err
}

// adopt takes a config's sample rate, and returns its channels as text, without
// the losses, which hold for one transmitter only. No path means the starter config.
func (t *Testbed) adopt(path string) ([]byte, error) {
	from, err := config.Parse("the starter config", config.Starter())
	if path != "" {
		from, err = config.Load(path)
	}
	if err != nil {
		return nil, err
	}
	if from.Radio != nil && from.Radio.SampleRate != 0 {
		t.SampleRate = from.Radio.SampleRate.String()
	}
	var text bytes.Buffer
	err = templates.ExecuteTemplate(&text, "channels", from.Zone.Channels)
	return text.Bytes(), err
}

// limitText writes a limit in dBm if that is how it seems to have been given.
func limitText(c config.Channel) string {
	power := c.Limit.Power(c.Band.Width).DBm()
	if hundredths := float64(power) * 100; math.Abs(hundredths-math.Round(hundredths)) < 1e-6 {
		return power.String()
	}
	return exact(c.Limit)
}

func exact(t units.Kelvin) string { return fmt.Sprintf("%g K", float64(t)) }
