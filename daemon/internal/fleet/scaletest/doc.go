// Package scaletest owns the benchmark of a large zone: synthetic nodes, and a
// real coordinator behind a real NATS server.
package scaletest
