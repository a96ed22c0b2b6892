// Package monitoring holds the tests of examples/monitoring, which run Debian's
// real Prometheus and promtool.
package monitoring
