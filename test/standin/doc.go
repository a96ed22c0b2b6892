// Package standin owns the radios that tests use in place of hardware. They sit
// below the real libSoapySDR, so the code under test takes its usual path:
//
//   - [HackRF] replaces libhackrf under Debian's own SoapyHackRF module.
//   - [USRP] is a B200 plugged into Debian's own libuhd, under SoapyUHD.
//   - [RTLSDR] replaces libusb under Debian's own librtlsdr and SoapyRTLSDR.
//   - [BladeRF] replaces libbladeRF under Debian's own SoapyBladeRF module.
//   - [Pluto], [Lime] and the unknown radio of [Options] are imitated SoapySDR drivers.
//
// Each radio has its own air. A test plays primary users into it, switches
// faults on and off, and reads back what was radiated:
//
//	radio := standin.HackRF(t, standin.Options{})
//	daemon := exec.Command(coexistd, "run", "--config", config) // device = radio.Args()
//	daemon.Env = append(os.Environ(), radio.Env()...)
//	...
//	home := units.Band{Center: 2437 * units.MHz, Width: 8 * units.MHz}
//	pu := radio.StartPrimary(home, -65)
//	time.Sleep(time.Second)
//	reaction := radio.Emissions().In(home).Above(-15).End() - pu.Start
//
// A test that opens the radio itself calls [Radio.Attach] in place of
// [Radio.Env]. [Radio.Serve] puts it behind a real SoapyRemote server. Either
// way SoapySDR sees no other modules, so no test can key a real radio.
//
// Times are on CLOCK_BOOTTIME, as [Now] returns them. The radios are compiled on
// first use and kept in the user's cache directory. That takes the Debian
// packages that "make prerequisites" installs.
//
// The package needs cgo, so tests that import it carry the build tag cgo.
package standin
