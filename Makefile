# Every target installs what it needs: Debian packages through apt-get (as root
# or with sudo), and pinned Go tools into .cache/bin, outside go.mod.

GOLANGCI_LINT := .cache/bin/golangci-lint-v2.15.0

# SoapySDR with the real drivers, promtool and Prometheus, a browser, systemd-analyze.
TEST_PACKAGES := gcc g++ libsoapysdr-dev libhackrf-dev soapysdr0.8-module-hackrf \
	soapysdr0.8-module-remote soapyremote-server dbus-daemon iproute2 qemu-user prometheus chromium systemd python3
BENCH_PACKAGES := libfftw3-dev libvolk2-dev python3-scipy

.PHONY: help build demo test lint faults

help: ## List the targets.
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  %-14s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

build: ## Build ./coexistd.
	go build ./cmd/coexistd

demo: ## Run the demo.
	go run ./cmd/coexistd demo

test: ## Run the quick tests, with the race detector.
	@scripts/need-packages.sh $(TEST_PACKAGES)
	go test -race ./...

lint: $(GOLANGCI_LINT) ## Run go vet and golangci-lint on all code, and build without cgo.
	@scripts/need-packages.sh $(TEST_PACKAGES) libfftw3-dev libvolk2-dev
	go vet -tags bench,gnuradio,slow ./...
	$(GOLANGCI_LINT) run

faults: ## Run 10,000 seeded fault schedules of a fleet.
	go test ./test/faultsim -timeout 0 -v -schedules 10000

$(GOLANGCI_LINT):
	GOBIN=$(CURDIR)/.cache/bin go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(lastword $(subst lint-, ,$@))
	mv .cache/bin/golangci-lint $@
