//go:build cgo

package main

/*
#include <malloc.h>

// A HackRF's driver frees and allocates its buffers at every burst, from whichever thread Go
// runs the call on. glibc would keep a set of them for each, so it is held to one arena.
__attribute__((constructor)) static void share_one_arena(void)
{
#ifdef M_ARENA_MAX
	mallopt(M_ARENA_MAX, 1);
#endif
}
*/
import "C"
