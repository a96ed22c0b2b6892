// Package sensing turns complex samples into a verdict on a channel: whether it
// is occupied, at what power, and over what noise floor. It does no I/O.
//
// A [Detector] serves one receiver. It judges short looks by windowed, averaged
// FFT energy against a floor that it learns for each tuning. An [Occupancy] adds
// hysteresis to its verdicts, and [Hops] covers a channel that is wider than the
// sample rate. Package analysis, below this one, measures whole recordings.
//
// A second stage says what is on the air: see [Kind]. [Detector.FinishFor] uses
// it to dismiss signals that do not own a channel, and a [Classifier] names the
// bursts of a recording.
//
// Levels are in dBFS: a mean of I²+Q², where each component's full scale is 1.
package sensing
