package reason

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestEveryKindHasWords(t *testing.T) {
	for kind := None + 1; kind < kinds; kind++ {
		if text := Of(kind, "a", "b", "c").String(); text == "" || strings.ContainsAny(text, "{}") {
			t.Errorf("kind %d reads %q", kind, text)
		}
	}
}

func TestParticularsStayText(t *testing.T) {
	data, err := json.Marshal(struct {
		Some, None Reason `json:",omitzero"`
	}{Some: Of(MonitorMissing, "{1} %s", "home")})
	if want := `{"Some":"no word from monitor {1} %s about home"}`; err != nil || string(data) != want {
		t.Errorf("got %s, %v", data, err)
	}
}
