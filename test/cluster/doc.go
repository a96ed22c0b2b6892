// Package cluster tests a fleet as it is deployed: coexistd processes on a NATS
// cluster of three server processes, killed and frozen in turn, and judged by
// what their stand-in radios radiate. It also holds the benchmark of how fast
// a zone answers a primary user.
package cluster
