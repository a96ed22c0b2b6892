package status

import (
	"cmp"

	"github.com/coexistd/coexistd/sensing"
)

// CombineKinds returns a channel's kind once another node's word is added. The first that has a name stands.
func CombineKinds(soFar, heard string) string {
	if soFar == "" || soFar == sensing.Unknown.String() {
		return cmp.Or(heard, soFar)
	}
	return soFar
}
