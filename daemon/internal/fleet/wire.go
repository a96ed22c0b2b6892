package fleet

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/natszone"
	"github.com/coexistd/coexistd/internal/reason"
)

// maxMessage bounds a message in bytes. It leaves room for a Report with
// thousands of losses.
const maxMessage = 256 << 10

func encodeReport(r protocol.Report) ([]byte, error) {
	r.Version, r.Trouble = protocol.Version, tidy(r.Trouble)
	return json.Marshal(&r)
}

func encodeGrant(g protocol.Grant) ([]byte, error) {
	g.Version, g.Reason = protocol.Version, tidy(g.Reason)
	return json.Marshal(&g)
}

// decodeReport trusts the subject, which the server has checked against the
// sender's rights, and nothing in the data.
func decodeReport(s natszone.Subjects, subject string, data []byte) (protocol.Report, error) {
	var r protocol.Report
	if err := decode(data, &r, &r.Version); err != nil {
		return protocol.Report{}, err
	}
	if subject != s.Report(r.Node) {
		return protocol.Report{}, errors.New("it speaks for another node")
	}
	return r, checkReport(&r)
}

func decodeGrant(s natszone.Subjects, subject string, data []byte) (protocol.Grant, error) {
	var g protocol.Grant
	if err := decode(data, &g, &g.Version); err != nil {
		return protocol.Grant{}, err
	}
	if subject != s.Grant(g.Node) {
		return protocol.Grant{}, errors.New("it is meant for another node")
	}
	return g, checkGrant(&g)
}

// decode fills in a message, of which version is a field. It skips unknown
// fields, so that a later release can add some within the same version.
func decode[M any](data []byte, message *M, version *int) error {
	if len(data) > maxMessage {
		return fmt.Errorf("it has %d bytes, and the most is %d", len(data), maxMessage)
	}
	err := json.Unmarshal(data, message)
	// Another version's fields may not fit ours, and then the version is the news.
	if *version != protocol.Version && (err == nil || *version != 0) {
		return fmt.Errorf("it is of version %d, and this release knows version %d", *version, protocol.Version)
	}
	return err
}

// tidy makes free text, such as a driver's error, fit to pass the receiver's checks.
func tidy(r reason.Reason) reason.Reason {
	text := r.String()
	if len(text) > maxText {
		text = text[:maxText-len("…")] + "…"
	}
	return reason.Text(strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return ' '
	}, strings.ToValidUTF8(text, "")))
}
