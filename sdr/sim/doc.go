// Package sim owns simulated air: radios that behave like hardware, the primary
// users around them, and a referee that knows the true interference everywhere.
//
// An [Air] has no goroutine of its own and computes only the samples that
// someone reads. It waits through its clock alone, so it runs in real time as
// well as in virtual time, where a seed always gives the same samples.
//
// # What a receiver hears
//
// On a transmitter's center frequency and sample rate, a receiver gets the very
// samples that were written, attenuated and without gaps. Otherwise it gets
// what lies in both their bands, shifted and resampled; the filter that stops
// aliases dulls the outer 9% of the lower sample rate at each edge. A primary's
// power is spread over its band, and a receiver gets the share that it is tuned
// to; one that follows a standard has that standard's spectrum, up to 40 kHz off.
// Then come thermal noise, the converter's own noise, a DC offset, clipping and
// rounding. There is no fading, delay or transmitter distortion, and the radios have no carrier error.
//
// # The profiles
//
//	                     HackRF                  USRP and Monitor
//	samples              cs8, to 20 MS/s         cs16, to 61.44 MS/s
//	TX gain              0 to 47 dB by 1         0 to 89.75 dB by 0.25
//	0 dBFS at TX gain 0  -30 dBm                 -70 dBm
//	RX gain              LNA, VGA, AMP; 40 dB    PGA; 40 dB
//	0 dBFS at that gain  -50 dBm                 -37 dBm
//	noise at 10 MS/s     -44 dBFS                -60 dBFS
//	block                131072 samples; 13 ms   0.2 ms
//	                     below 8 MS/s
//	overflow after       15 blocks               100 ms
//	Retune               5 ms                    2 ms, interrupting a burst
//	Restart, Latency     10 ms                   0.1 ms
//	Lead                 2 blocks                3 ms
//	own transmitter      never heard             60 dB down
//
// These figures are plausible for the models. They were not measured on them.
package sim
