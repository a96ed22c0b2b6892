# The Debian package. scripts/package.sh fills .cache/package and sets the variables.
name: coexistd
version: ${VERSION}
version_schema: none
arch: ${ARCH}
maintainer: ${MAINTAINER}
section: hamradio
priority: optional
homepage: https://github.com/coexistd/coexistd
description: |
  cognitive radio daemon for SDR testbeds
  coexistd senses primary users through SoapySDR radios such as the HackRF and
  the USRP B2xx. It picks the channel and power of every secondary link, so that
  their interference stays under a limit at each protected receiver.
  .
  As installed, it is not started, and transmits nothing.

depends:
  - ${LIBRARIES}
  - procps # the units' kill
  - systemd | systemd-standalone-sysusers | systemd-sysusers
# SoapySDR is loaded when a radio is opened. The simulator and recordings do without.
recommends:
  - libsoapysdr0.8
  - soapysdr0.8-module-hackrf
  - soapysdr0.8-module-uhd
  - udev
suggests:
  - gnuradio
  - prometheus
  - soapysdr0.8-module-bladerf
  - soapysdr0.8-module-rtlsdr
  - uhd-host

contents:
  - src: .cache/package/usr
    dst: /usr
    type: tree
  - src: .cache/package/etc/coexistd/coexistd.toml
    dst: /etc/coexistd/coexistd.toml
    type: config

scripts:
  postinstall: packaging/postinst
  preremove: packaging/prerm
  postremove: packaging/postrm

deb:
  compression: xz
