# Every target installs what it needs: Debian packages through apt-get (as root
# or with sudo), and pinned Go tools into .cache/bin, outside go.mod.

NEED := scripts/need-packages.sh
GOLANGCI_LINT := .cache/bin/golangci-lint-v2.15.0
APIDIFF := .cache/bin/apidiff-v0.0.0-20261121134650-e1094eeca1b5

# SoapySDR with its real drivers, libzmq, Prometheus, a browser, and tools that judge the units.
TEST_PACKAGES := gcc g++ libsoapysdr-dev libhackrf-dev soapysdr0.8-module-hackrf \
	libuhd-dev libboost-dev soapysdr0.8-module-uhd libusb-1.0-0-dev soapysdr0.8-module-rtlsdr \
	libbladerf-dev soapysdr0.8-module-bladerf python3-zmq \
	soapysdr0.8-module-remote soapyremote-server dbus-daemon iproute2 qemu-user \
	prometheus chromium python3 systemd strace man-db procps
# The kernel's benchmark peer. It is never linked into the product.
PEER_PACKAGES := libfftw3-dev libvolk2-dev
# Arithmetic on samples, which starts no goroutines. Under the race detector it would take most of the tests' time.
UNRACED := $(foreach p,iq sensing/... internal/signals daemon/internal/waveform,'-gcflags=./$(p)=-race=false -d=checkptr=0')

.PHONY: help build demo package test lint check-api faults soak test-slow test-gnuradio test-arm64 \
	test-package fuzz bench bench-solver bench-fleet prerequisites linter

help: ## List the targets.
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  %-14s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

build: ## Build ./coexistd.
	go build ./cmd/coexistd

demo: ## Run the demo.
	go run ./cmd/coexistd demo

package: ## Build a Debian package into dist/.
	scripts/package.sh

test: ## Run the quick tests, with the race detector.
	@$(NEED) $(TEST_PACKAGES)
	GORACE=atexit_sleep_ms=0 go test -race $(UNRACED) -vet=off ./...

lint: linter prerequisites ## Run go vet and golangci-lint on all code, and build without cgo.
	go vet -tags bench,gnuradio,slow ./...
	CGO_ENABLED=0 go build -o /dev/null ./cmd/coexistd
	$(GOLANGCI_LINT) run

check-api: $(APIDIFF) prerequisites ## Compare the exported API with the released one.
	scripts/check-api.sh $(APIDIFF)

faults: ## Run a fleet through 10,000 seeded fault schedules.
	go test ./daemon/internal/faultsim -timeout 0 -v -schedules 10000

soak: ## Run for 24 simulated hours, and for 20 minutes in real time.
	@$(NEED) $(TEST_PACKAGES)
	go test -tags slow ./daemon -timeout 0 -v -run SimulatedDay
	go test -tags slow ./test/e2e -timeout 0 -v -run 'Figures|Soak'

test-slow: ## Run all tests, the long ones included.
	@$(NEED) $(TEST_PACKAGES)
	go test -tags slow -p 1 -timeout 0 ./...

test-gnuradio: ## Send GNU Radio's packets across a handover.
	scripts/test-gnuradio.sh

test-arm64: ## Test the NEON kernel under emulation.
	@$(NEED) gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
	scripts/test-arm64.sh

test-package: ## Install the package in a throwaway container, and run it.
	scripts/test-package.sh

fuzz: ## Fuzz each parser for FUZZTIME (20s).
	scripts/fuzz.sh

bench: ## Race the FFT kernel against FFTW with VOLK, and time the sensing path.
	@$(NEED) $(PEER_PACKAGES)
	scripts/bench-kernel.sh
	go test ./sensing -run '^$$' -bench 'Look|BusyRoom'

bench-solver: ## Race the solver against HiGHS.
	@$(NEED) python3-scipy
	go test -tags bench ./solver -run '^$$' -bench . -benchtime 1x -timeout 0

bench-fleet: ## Time a Report to the last Grant, over NATS.
	go test ./daemon/internal/fleet/scaletest -run '^$$' -bench ReportToLastGrant -benchtime 100x -timeout 0

prerequisites:
	@$(NEED) $(TEST_PACKAGES) $(PEER_PACKAGES)

linter: $(GOLANGCI_LINT)

$(APIDIFF):
	GOBIN=$(CURDIR)/.cache/bin go install -ldflags=-s golang.org/x/exp/cmd/apidiff@$(lastword $(subst apidiff-, ,$@))
	mv .cache/bin/apidiff $@

$(GOLANGCI_LINT):
	GOBIN=$(CURDIR)/.cache/bin go install -ldflags=-s github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(lastword $(subst lint-, ,$@))
	mv .cache/bin/golangci-lint $@
