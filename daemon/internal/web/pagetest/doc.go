// Package pagetest owns the tests of the live page, which drive the Chromium on PATH.
//
// To look at every state that they reach, at desktop and phone width, light and dark:
//
//	go test ./daemon/internal/web/pagetest -shots /tmp/shots
package pagetest
