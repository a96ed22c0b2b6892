package sensing

import (
	"strings"
	"testing"
)

func TestKindsGoByTheirNames(t *testing.T) {
	if got := AllKinds().String(); got != "wifi, bluetooth, 802.15.4, microwave, other, unknown" {
		t.Errorf("the kinds are %s", got)
	}
	for k := range AllKinds().All() {
		var back Kind
		if text, err := k.MarshalText(); err != nil || back.UnmarshalText(text) != nil || back != k {
			t.Errorf("%v comes back as %v: %v", k, back, err)
		}
	}
	if k, err := ParseKind("Wi-Fi"); k != WiFi || err != nil {
		t.Errorf("Wi-Fi is %v: %v", k, err)
	}
	if _, err := ParseKind("zigbee"); err == nil || !strings.Contains(err.Error(), "802.15.4") {
		t.Errorf("the error does not list the kinds: %v", err)
	}
}
