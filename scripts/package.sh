#!/bin/bash
# Builds dist/coexistd_VERSION_ARCH.deb for this machine, and prints its path.
#
# VERSION and MAINTAINER come from the last commit, unless they are set.
set -euo pipefail
cd "$(dirname "$0")/.."
umask 022

scripts/need-packages.sh gcc libc6-dev dpkg-dev git
nfpm_version=v2.45.2
nfpm=.cache/bin/nfpm-$nfpm_version
if [ ! -x $nfpm ]; then
	GOBIN=$PWD/.cache/bin go install github.com/goreleaser/nfpm/v2/cmd/nfpm@$nfpm_version
	mv .cache/bin/nfpm $nfpm
fi

if [ ! -e .git ] && [[ -z ${VERSION:-} || -z ${MAINTAINER:-} ]]; then
	echo "This is not a git checkout: set VERSION, and MAINTAINER as 'Name <address>'." >&2
	exit 1
fi

# A tagged commit is that release. Any other sorts after the last release, by its time.
git_version() {
	local tag
	tag=$(git describe --tags --match 'v[0-9]*' --abbrev=0 2>/dev/null) || tag=v0.0.0
	git describe --tags --match "$tag" --exact-match >/dev/null 2>&1 ||
		tag+=$(TZ=UTC git log -1 --date=format-local:%Y%m%d%H%M%S --format=+git%cd.%h)
	echo "${tag#v}" | tr - '~'
}
VERSION=${VERSION:-$(git_version)}
MAINTAINER=${MAINTAINER:-$(git log -1 --format='%an <%ae>')}
SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}
ARCH=$(dpkg --print-architecture)
dpkg --validate-version "$VERSION"

stage=.cache/package
coexistd=$stage/usr/bin/coexistd
doc=$stage/usr/share/doc/coexistd
rm -rf $stage

# put writes its input to a file of the package.
put() { install -D -m 644 /dev/stdin "$stage/$1"; }

CGO_ENABLED=1 go build -trimpath -buildmode=pie -o $coexistd \
	-ldflags "-s -w -bindnow -X $(go list -m)/internal/version.release=$VERSION" ./cmd/coexistd
# Without this export, SoapyHackRF crashes the process when a radio is unplugged.
if [[ $(nm -D --defined-only $coexistd) != *_ZN8SoapySDR5vlogf* ]]; then
	echo "The binary does not export SoapySDR::vlogf." >&2
	exit 1
fi

$coexistd init --reference - | put etc/coexistd/coexistd.toml
$coexistd man | gzip -9n | put usr/share/man/man1/coexistd.1.gz
$coexistd completion bash | put usr/share/bash-completion/completions/coexistd
$coexistd completion zsh | put usr/share/zsh/vendor-completions/_coexistd
$coexistd completion fish | put usr/share/fish/vendor_completions.d/coexistd.fish
install -D -m 644 -t $stage/usr/lib/systemd/system systemd/*.service
install -D -m 644 -t $stage/usr/lib/udev/rules.d systemd/*.rules
put usr/lib/sysusers.d/coexistd.conf <systemd/coexistd.sysusers

# The documents keep their layout, so that the links between them hold.
packaging/copyright.sh | put usr/share/doc/coexistd/copyright
{
	find . -maxdepth 1 -name README.md
	find docs examples -type f ! -name '*.go' ! -path '*/testdata/*' ! -path '*/__pycache__/*'
} | tar -c -T - | tar -x --no-same-owner -C $doc
gzip -9n <<END | put usr/share/doc/coexistd/changelog.gz
coexistd ($VERSION) unstable; urgency=medium

  * Built from the source, whose commits tell what has changed.

 -- $MAINTAINER  $(date -u -R -d "@$SOURCE_DATE_EPOCH")
END
chmod -R u=rwX,go=rX $stage

# dpkg-shlibdeps insists on the folders of a package that is being built.
mkdir $stage/debian $stage/DEBIAN
touch $stage/debian/control
LIBRARIES=$(cd $stage && dpkg-shlibdeps -O "$PWD/usr/bin/coexistd" | sed 's/^shlibs:Depends=//')

export VERSION MAINTAINER SOURCE_DATE_EPOCH ARCH LIBRARIES
mkdir -p dist
deb=dist/coexistd_${VERSION}_$ARCH.deb
$nfpm package --config packaging/nfpm.yaml --packager deb --target $stage/coexistd.deb >/dev/null
mv $stage/coexistd.deb "$deb"
echo "$deb"
