#!/bin/bash
# Boots systemd on a throwaway overlay of this machine, and runs a script there.
# The container has only loopback, no radios, and none of the machine's services.
# The script and the files are in its /root/test.
#
# Usage, as root: packaging/test/container.sh SCRIPT [FILE...]
set -euo pipefail

if [ "$1" != --inside ]; then
	scratch=$(mktemp -d)
	cgroup=$(findmnt -n -f -t cgroup2 -o TARGET)$(sed -n 's/^0:://p' /proc/self/cgroup)/coexistd-test.$$
	mkdir "$cgroup"
	# shellcheck disable=SC2317 # the trap calls it
	clean_up() {
		# An interrupted run leaves the container alive.
		while grep -q 'populated 1' "$cgroup/cgroup.events"; do
			echo 1 >"$cgroup/cgroup.kill"
			sleep 0.1
		done
		find "$cgroup" -depth -type d -delete
		rmdir "$scratch"
	}
	trap clean_up EXIT
	(
		echo $BASHPID >"$cgroup/cgroup.procs"
		exec unshare --mount --pid --net --ipc --uts --cgroup --kill-child "$0" --inside "$scratch" "$@"
	) | cat # the container's output needs a pipe that it can reopen
	exit
fi

[ $$ -eq 1 ] || exit 1 # what follows must never touch the machine's own mounts
scratch=$2 root=$2/root
shift 2
mount -t tmpfs tmpfs "$scratch"
mkdir "$scratch"/{upper,work,root}
mount -t overlay overlay -o "lowerdir=/,upperdir=$scratch/upper,workdir=$scratch/work" "$root"
for dir in dev run tmp var/tmp root etc/systemd usr/lib/systemd/system usr/lib/systemd/system-generators; do
	mount -t tmpfs -o mode=755 tmpfs "$root/$dir"
done
chmod 1777 "$root"/{tmp,var/tmp}
mount -t proc proc "$root/proc"
mount --bind -o ro "$root/proc/sys" "$root/proc/sys"
mount -t sysfs -o ro sysfs "$root/sys"
mount -t cgroup2 cgroup2 "$root/sys/fs/cgroup"
cp -a /dev/{null,zero,full,random,urandom,tty,ptmx,fd,stdin,stdout,stderr} "$root/dev"
ip link set lo up

install -D -t "$root/root/test" "$@"
rm -f "$root/usr/sbin/policy-rc.d" "$root/var/lib/man-db/auto-update"
# Images made for containers often leave out manuals and documents.
rm -f "$root"/etc/dpkg/dpkg.cfg.d/*
units=$root/usr/lib/systemd/system
cp /usr/lib/systemd/system/{systemd-journald.{service,socket},{sysinit,basic,multi-user}.target} "$units"

# The script cannot be a child of systemd, which would take its output away. It
# waits beside it, and has the container end with its own status.
mkdir "$root/old"
cd "$root"
pivot_root . old
umount -l /old
cd /root/test
export container=coexistd-test PATH=/usr/sbin:/usr/bin HOME=/root
(
	set +e
	for _ in {1..300}; do
		[ "$(systemctl is-active multi-user.target 2>/dev/null)" != active ] || break
		sleep 0.2
	done
	systemctl start systemd-journald.service && "./$(basename "$1")"
	systemctl --force exit $? || kill -RTMIN+14 1
) 2>&1 &
exec setpriv --bounding-set -sys_time,-sys_module,-sys_boot,-sys_rawio,-syslog \
	/usr/lib/systemd/systemd --system --unit=multi-user.target </dev/null >/dev/null 2>&1
