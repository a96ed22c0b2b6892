// Preloaded into qemu, this sets its guest's wall clock back by a day while the
// file named by STEP_CLOCK_WHILE exists. Go reads the time without libc, so only
// an emulator can step one process's clock and leave the machine's alone.
#define _GNU_SOURCE
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t id, struct timespec *now)
{
	int result = syscall(SYS_clock_gettime, id, now);
	const char *marker = getenv("STEP_CLOCK_WHILE");
	if (result == 0 && id == CLOCK_REALTIME && marker && access(marker, F_OK) == 0)
		now->tv_sec -= 24 * 60 * 60;
	return result;
}
