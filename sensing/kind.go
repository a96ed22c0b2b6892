package sensing

import (
	"fmt"
	"iter"
	"strings"
)

// A Kind is a family of transmitters.
type Kind uint8

// The kinds. The zero value is Unknown.
const (
	Unknown    Kind = iota // the evidence is too thin
	WiFi                   // 802.11: OFDM, DSSS and CCK
	Bluetooth              // Classic, with EDR, and LE
	IEEE802154             // O-QPSK, as under Zigbee and Thread
	Microwave              // an oven
	Other                  // on evidence, none of the above
)

var kindNames = [...]string{
	Unknown: "unknown", WiFi: "wifi", Bluetooth: "bluetooth", IEEE802154: "802.15.4", Microwave: "microwave", Other: "other",
}

// ParseKind returns the kind with the given name. Case and hyphens do not matter.
func ParseKind(name string) (Kind, error) {
	for k, known := range kindNames {
		if strings.EqualFold(strings.ReplaceAll(name, "-", ""), known) {
			return Kind(k), nil
		}
	}
	return 0, fmt.Errorf("no kind of signal is called %q: use one of %v", name, AllKinds())
}

func (k Kind) String() string {
	if int(k) >= len(kindNames) {
		return fmt.Sprintf("Kind(%d)", k)
	}
	return kindNames[k]
}

// MarshalText returns the kind's name.
func (k Kind) MarshalText() ([]byte, error) {
	if int(k) >= len(kindNames) {
		return nil, fmt.Errorf("no kind of signal has the number %d", k)
	}
	return []byte(kindNames[k]), nil
}

// UnmarshalText reads a name as ParseKind does.
func (k *Kind) UnmarshalText(name []byte) error {
	parsed, err := ParseKind(string(name))
	if err == nil {
		*k = parsed
	}
	return err
}

// Kinds is a set of kinds. Its zero value is empty, and it can be compared with ==.
type Kinds struct{ bits uint32 }

// KindsOf returns the set of the given kinds.
func KindsOf(kinds ...Kind) (set Kinds) {
	for _, k := range kinds {
		set.bits |= 1 << k
	}
	return set
}

// AllKinds returns the set of every kind, Unknown included.
func AllKinds() Kinds { return Kinds{1<<len(kindNames) - 1} }

// Equal is ==, for packages that compare by reflection.
func (s Kinds) Equal(other Kinds) bool { return s == other }

// Has reports whether k is in the set.
func (s Kinds) Has(k Kind) bool { return s.bits>>k&1 != 0 }

// All yields the kinds in the set in the order of their constants, but Unknown last.
func (s Kinds) All() iter.Seq[Kind] {
	return func(yield func(Kind) bool) {
		for i := range kindNames {
			if k := Kind((i + 1) % len(kindNames)); s.Has(k) && !yield(k) {
				return
			}
		}
	}
}

// String lists the kinds: "wifi, bluetooth".
func (s Kinds) String() string {
	var names []string
	for k := range s.All() {
		names = append(names, k.String())
	}
	return strings.Join(names, ", ")
}

func (s Kinds) meets(other Kinds) bool { return s.bits&other.bits != 0 }
