// A radio's side of the shared files.
#include "air.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define LOAD(field) __atomic_load_n(&(field), __ATOMIC_ACQUIRE)

struct link {
	struct air *air;
	int air_fd, log_fd;
	uint32_t unplugs;
};

static int open_in(const char *directory, const char *name, int flags)
{
	char path[PATH_MAX];
	snprintf(path, sizeof path, "%s/%s", directory, name);
	return open(path, flags | O_CLOEXEC);
}

struct link *link_open(const char *variable)
{
	const char *directory = getenv(variable);
	int fd = directory ? open_in(directory, "air", O_RDWR) : -1;
	if (fd < 0)
		return NULL;
	struct link *l = calloc(1, sizeof *l);
	l->air_fd = fd;
	l->log_fd = open_in(directory, "log", O_WRONLY | O_APPEND);
	l->air = mmap(NULL, sizeof *l->air, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (l->log_fd < 0 || l->air == MAP_FAILED) {
		perror("stand-in radio: open the air");
		abort();
	}
	l->unplugs = LOAD(l->air->unplugs);
	if (link_fault(l, FAULT_ABSENT)) {
		link_close(l);
		return NULL;
	}
	return l;
}

void link_close(struct link *l)
{
	munmap(l->air, sizeof *l->air);
	// A child that has forked but not yet run its program shares the lock.
	flock(l->air_fd, LOCK_UN);
	close(l->air_fd);
	close(l->log_fd);
	free(l);
}

struct air *link_air(struct link *l) { return l->air; }
bool link_claim(struct link *l) { return !link_fault(l, FAULT_BUSY) && flock(l->air_fd, LOCK_EX | LOCK_NB) == 0; }
bool link_unplugged(struct link *l) { return LOAD(l->air->unplugs) != l->unplugs; }
bool link_fault(struct link *l, uint32_t fault) { return LOAD(l->air->faults) & fault; }

bool link_enter(struct link *l, enum call call)
{
	__atomic_fetch_add(&l->air->calls[call], 1, __ATOMIC_RELEASE);
	while (LOAD(l->air->hanging) & 1u << call)
		usleep(1000);
	return !(LOAD(l->air->failing) & 1u << call);
}

void link_record(struct link *l, struct record r)
{
	if (link_unplugged(l))
		return;
	if (write(l->log_fd, &r, sizeof r) != sizeof r) {
		perror("stand-in radio: write the log");
		abort();
	}
}

int64_t air_now(void)
{
	struct timespec now;
	clock_gettime(CLOCK_BOOTTIME, &now);
	return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

void air_sleep_until(int64_t ns)
{
	struct timespec until = {ns / 1000000000, ns % 1000000000};
	while (ns > air_now() && clock_nanosleep(CLOCK_BOOTTIME, TIMER_ABSTIME, &until, NULL) == EINTR)
		;
}
