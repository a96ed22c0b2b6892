// Package systemd owns the files that make coexistd a service: the units, the
// account and the udev rules. Its only code is their tests.
package systemd
