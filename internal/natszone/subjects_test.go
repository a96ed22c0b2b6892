package natszone

import "testing"

func TestTokens(t *testing.T) {
	for name, want := range map[string]string{"tx-1": "tx-1", "a.b": "a_2Eb", "a_2Eb": "a_5F2Eb", "* >": "_2A_20_3E", "ü": "_C3_BC", "": "_"} {
		if got := token(name); got != want {
			t.Errorf("%q became %q, want %q", name, got, want)
		}
	}
}
