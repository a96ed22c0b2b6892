#!/bin/sh
# Installs those of the given Debian packages that are missing.
set -eu

if ! command -v dpkg-query >/dev/null; then
	echo "This is not Debian. Make sure that you have the equivalents of: $*" >&2
	exit 0
fi

missing=
for package in "$@"; do
	[ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

echo "Installing$missing" >&2
sudo=
[ "$(id -u)" -eq 0 ] || sudo=sudo

# Debian starts the servers that it installs. The tests start their own, on
# loopback, and nobody wants a radio served to the network by surprise.
policy=/usr/sbin/policy-rc.d
if [ ! -e $policy ]; then
	trap '$sudo rm -f $policy' EXIT
	printf '#!/bin/sh\nexit 101\n' | $sudo tee $policy >/dev/null
	$sudo chmod +x $policy
fi

$sudo apt-get -qq update
# shellcheck disable=SC2086 # one argument for each package
$sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends $missing >/dev/null

for package in $missing; do
	case $package in
	prometheus | soapyremote-server) $sudo systemctl disable "$package" >/dev/null 2>&1 || true ;;
	esac
done
