package config

import (
	"errors"

	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// owners reads the kinds of signal that own a channel.
func owners(v *value) (sensing.Kinds, error) {
	const limit = 32
	kinds, err := list(owner, limit)(v)
	if err == nil && len(kinds) == 0 {
		err = errors.New("is empty: leave it out for a channel that any signal owns")
	}
	return sensing.KindsOf(kinds...), err
}

func owner(v *value) (sensing.Kind, error) {
	if k, err := sensing.ParseKind(v.text); err == nil && k == sensing.Unknown {
		return 0, errors.New(`"unknown" always counts as the primary user: leave it out`)
	}
	var names []string
	for k := range sensing.AllKinds().All() {
		if k != sensing.Unknown {
			names = append(names, k.String())
		}
	}
	return then(oneOf("kind of signal", names...), sensing.ParseKind)(v)
}

// discerningRate returns the least sample rate at which a channel's owners are
// told from its neighbours. A packet at the channel's edge must be seen whole,
// and in a narrow channel there must be room to look for Wi-Fi beside one.
func (c Channel) discerningRate() units.Hertz {
	if c.Primary == (sensing.Kinds{}) {
		return 0
	}
	return max(c.Band.Width+2*units.MHz, min(c.Band.Width+4*units.MHz, 10*units.MHz))
}

// signalKinds says what the simulator's waveforms are. Those of plain noise are of no kind.
var signalKinds = map[string]sensing.Kind{
	"wifi": sensing.WiFi, "beacons": sensing.WiFi, "802.11b": sensing.WiFi,
	"bluetooth": sensing.Bluetooth, "ble": sensing.Bluetooth,
	"802.15.4": sensing.IEEE802154, "microwave": sensing.Microwave, "narrowband": sensing.Other,
}

// MayOwn reports whether a primary is of a kind that counts on a channel.
func (p Primary) MayOwn(c Channel) bool {
	kind := signalKinds[p.Kind]
	return c.Primary == (sensing.Kinds{}) || kind == sensing.Unknown || c.Primary.Has(kind)
}
