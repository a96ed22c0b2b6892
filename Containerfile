# coexistd with Python, for simulations, rehearsals and your own policy:
#
#   podman build -t coexistd .
#   podman run --rm -v "$PWD:/lab" coexistd rehearse lab --room room.toml
#
# DRIVERS names the Debian packages for a real radio, such as soapysdr0.8-module-hackrf.

FROM docker.io/library/golang:1.26-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=devel
RUN go build -trimpath -buildvcs=false -o /out/coexistd \
    -ldflags "-s -w -X github.com/coexistd/coexistd/internal/version.release=$VERSION" ./cmd/coexistd

FROM docker.io/library/debian:bookworm-slim
ARG DRIVERS=
RUN apt-get update \
    && apt-get install -y --no-install-recommends python3 $DRIVERS \
    && rm -rf /var/lib/apt/lists/*
COPY --from=build /out/coexistd /usr/bin/coexistd
COPY LICENSE /usr/share/doc/coexistd/
COPY examples /usr/share/doc/coexistd/examples
WORKDIR /lab
ENTRYPOINT ["coexistd"]
CMD ["--help"]
