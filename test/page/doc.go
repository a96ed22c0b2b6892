// Package page owns the tests of the live page, which drive the Chromium on PATH.
//
// To look at every state that they reach, at desktop and phone width, light and dark:
//
//	go test ./test/page -shots /tmp/shots
package page
