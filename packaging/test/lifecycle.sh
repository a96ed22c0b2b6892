#!/bin/bash
# Installs, runs, upgrades and purges the package beside this script. It is for
# container.sh, and refuses to run anywhere else.
set -eEuo pipefail
[ "${container:-}" = coexistd-test ] || { echo "Run scripts/test-package.sh." >&2 && exit 1; }
trap 'echo "FAILED at line $LINENO: $BASH_COMMAND"; journalctl --no-pager -n 40' ERR

config=/etc/coexistd/coexistd.toml examples=/usr/share/doc/coexistd/examples
step() { echo "== $*"; }
fails() { ! "$@"; }
is() { [ "$(systemctl show --value -p "$2" "$1")" = "$3" ]; }
pid() { systemctl show --value -p MainPID "$1"; }
logged() { journalctl -u "$1" --grep "$2" -q >/dev/null; }
answers() { curl -fs -o /dev/null "http://127.0.0.1:$1"; }
await() {
	for _ in {1..300}; do
		"$@" && return
		sleep 0.2
	done
	return 1
}

step "installing starts nothing, and transmitting is off"
dpkg -i ./*.deb >/dev/null
[ -z "$(dpkg --verify coexistd)" ]
is coexistd ActiveState inactive
is coexistd UnitFileState disabled
grep -qx 'enabled = false' $config
[[ $(id -nG coexistd) == *plugdev* ]]
[ -z "$(systemd-analyze verify --man=no --recursive-errors=no coexistd.service coexistd@a.service 2>&1)" ]
ls /usr/share/man/man1/coexistd.1.gz /usr/share/bash-completion/completions/coexistd $examples/monitoring/{alerts.yml,dashboard.json} >/dev/null

step "an ordinary user runs the demo"
(cd / && setpriv --reuid nobody --regid nogroup --clear-groups coexistd demo --duration 5s) >demo.txt
grep 'comes on' demo.txt

step "the service starts in its sandbox, and reloads only a good config"
systemctl enable -q --now coexistd
await answers 9752/readyz
grep -q '^Seccomp:.2' "/proc/$(pid coexistd)/status"
echo nonsense >>$config
fails systemctl reload coexistd 2>/dev/null
is coexistd ActiveState active
cp $examples/configs/sim.toml $config
systemctl reload coexistd
await logged coexistd 'has been reloaded'
coexistd status >/dev/null

step "it comes back after kill -9, and the operator's mute with it"
coexistd mute >/dev/null
kill -KILL "$(pid coexistd)"
await logged coexistd "operator's mute is set"
await is coexistd SubState running
coexistd unmute >/dev/null

step "the watchdog restarts a frozen one"
kill -STOP "$(pid coexistd)"
await is coexistd NRestarts 2
logged coexistd 'Watchdog timeout'
await is coexistd SubState running

step "an instance has its own state and port, and waits for its HackRF"
printf '[http]\nlisten = "127.0.0.1:9753"\n' | cat $examples/configs/hackrf.toml - >/etc/coexistd/a.toml
systemctl enable -q --now coexistd@a
answers 9753/healthz
await logged coexistd@a 'no such radio was found'
test -d /var/lib/coexistd-a
systemctl stop coexistd@a
is coexistd@a Result success

step "an upgrade keeps the config, and restarts only what was running"
printf '[calibration]\nrx_full_scale = "-50 dBm"\n' >>$config
before=$(pid coexistd)
dpkg -i ./*.deb >/dev/null
grep -q rx_full_scale $config
is coexistd SubState running
fails is coexistd MainPID "$before"
is coexistd@a ActiveState inactive

step "purging stops everything, and keeps calibrations and journals"
systemctl start coexistd@a
echo 'version = 1' >/etc/coexistd/table.toml
await coexistd journal --dir /var/lib/coexistd --problem last >/dev/null 2>&1
find /var/lib/coexistd* /etc/coexistd/{a,table}.toml -type f >kept.txt
dpkg --purge coexistd >/dev/null 2>&1
fails pgrep -x coexistd
xargs ls <kept.txt >/dev/null
grep -q rx_full_scale /var/backups/coexistd.toml
[ -z "$(find /etc/systemd /usr/bin /usr/lib/systemd -name 'coexistd*')" ]
echo PASS
