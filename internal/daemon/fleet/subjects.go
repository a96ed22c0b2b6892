package fleet

import (
	"crypto/sha256"
	"fmt"
	"strings"
)

// maxBucketName keeps a bucket's name short enough to be a folder's.
const maxBucketName = 200

// subjects names what belongs to one zone on NATS. No two zones share any of it.
type subjects struct {
	prefix string
	// bucket is the key-value bucket that holds the lease.
	bucket string
}

func subjectsOf(zone string) subjects {
	s := subjects{prefix: "coexistd." + token(zone), bucket: "coexistd-" + token(zone)}
	if len(s.bucket) > maxBucketName {
		s.bucket = fmt.Sprintf("coexistd_%x", sha256.Sum256([]byte(zone)))
	}
	return s
}

func (s subjects) report(node string) string { return s.prefix + ".report." + token(node) }
func (s subjects) grant(node string) string  { return s.prefix + ".grant." + token(node) }
func (s subjects) allReports() string        { return s.prefix + ".report.*" }
func (s subjects) allGrants() string         { return s.prefix + ".grant.*" }

// inbox is the prefix under which JetStream answers a candidate.
func (s subjects) inbox(node string) string { return s.prefix + ".inbox." + token(node) }

// stream and keys are what JetStream makes a bucket of.
func (s subjects) stream() string { return "KV_" + s.bucket }
func (s subjects) keys() string   { return "$KV." + s.bucket + ".>" }

// rights returns all the subjects that a host may publish and subscribe to.
func (s subjects) rights(node string, coordinator bool) (publish, subscribe []string) {
	publish, subscribe = []string{s.report(node)}, []string{s.grant(node)}
	if !coordinator {
		return publish, subscribe
	}
	publish = append(publish, s.allGrants(), s.keys())
	for _, call := range []string{"CREATE", "UPDATE", "INFO", "MSG.GET"} {
		publish = append(publish, "$JS.API.STREAM."+call+"."+s.stream())
	}
	return publish, append(subscribe, s.allReports(), s.inbox(node)+".>")
}

// token escapes a name for use in a subject or a bucket's name: each byte but
// letters, digits and "-" becomes "_" and two hexadecimal digits.
func token(name string) string {
	if name == "" {
		return "_"
	}
	var escaped strings.Builder
	escaped.Grow(len(name))
	for _, b := range []byte(name) {
		if 'a' <= b && b <= 'z' || 'A' <= b && b <= 'Z' || '0' <= b && b <= '9' || b == '-' {
			escaped.WriteByte(b)
		} else {
			fmt.Fprintf(&escaped, "_%02X", b)
		}
	}
	return escaped.String()
}
