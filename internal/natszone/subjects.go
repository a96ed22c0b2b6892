// Package natszone owns what a zone is on NATS: its Subjects, and which hosts
// may use them. The daemon and "coexistd fleet" both go by it.
package natszone

import (
	"crypto/sha256"
	"fmt"
	"strings"
)

// maxBucketName keeps a bucket's name short enough to be a folder's.
const maxBucketName = 200

// Subjects names what belongs to one zone on NATS. No two zones share any of it.
type Subjects struct {
	prefix string
	// Bucket is the key-value bucket that holds the lease.
	Bucket string
}

// Of returns the subjects of the named zone.
func Of(zone string) Subjects {
	s := Subjects{prefix: "coexistd." + token(zone), Bucket: "coexistd-" + token(zone)}
	if len(s.Bucket) > maxBucketName {
		s.Bucket = fmt.Sprintf("coexistd_%x", sha256.Sum256([]byte(zone)))
	}
	return s
}

// Report is where a node publishes.
func (s Subjects) Report(node string) string { return s.prefix + ".report." + token(node) }

// Grant is where a node listens.
func (s Subjects) Grant(node string) string { return s.prefix + ".grant." + token(node) }

// AllReports is where a coordinator listens.
func (s Subjects) AllReports() string { return s.prefix + ".report.*" }

func (s Subjects) allGrants() string { return s.prefix + ".grant.*" }

// Inbox is the prefix under which JetStream answers a candidate.
func (s Subjects) Inbox(node string) string { return s.prefix + ".inbox." + token(node) }

// Stream is what JetStream makes of the bucket.
func (s Subjects) Stream() string { return "KV_" + s.Bucket }

// Keys are the subjects of that stream.
func (s Subjects) Keys() string { return "$KV." + s.Bucket + ".>" }

// Rights returns all the subjects that a host may publish and subscribe to.
func (s Subjects) Rights(node string, coordinator bool) (publish, subscribe []string) {
	publish, subscribe = []string{s.Report(node)}, []string{s.Grant(node)}
	if !coordinator {
		return publish, subscribe
	}
	publish = append(publish, s.allGrants(), s.Keys())
	for _, call := range []string{"CREATE", "UPDATE", "INFO", "MSG.GET"} {
		publish = append(publish, "$JS.API.STREAM."+call+"."+s.Stream())
	}
	return publish, append(subscribe, s.AllReports(), s.Inbox(node)+".>")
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
