package metrics

import (
	"slices"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
)

const prefix = "coexistd_"

// A writer hands samples with a set of labels to a scrape.
type writer struct {
	out           chan<- prometheus.Metric
	names, values []string
}

// with returns a writer that has one more label.
func (w writer) with(name, value string) writer {
	return writer{w.out, append(slices.Clip(w.names), name), append(slices.Clip(w.values), label(value))}
}

func (w writer) gauge(name, help string, value float64) {
	w.write(name, help, prometheus.GaugeValue, value)
}

func (w writer) counter(name, help string, value float64) {
	w.write(name, help, prometheus.CounterValue, value)
}

func (w writer) flag(name, help string, set bool) {
	if set {
		w.gauge(name, help, 1)
	} else {
		w.gauge(name, help, 0)
	}
}

func (w writer) write(name, help string, kind prometheus.ValueType, value float64) {
	w.out <- prometheus.MustNewConstMetric(prometheus.NewDesc(prefix+name, help, w.names, nil), kind, value, w.values...)
}

// label makes any text a legal label value; a driver's need not be UTF-8.
func label(text string) string { return strings.ToValidUTF8(text, "\ufffd") }
