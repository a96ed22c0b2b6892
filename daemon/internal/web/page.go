package web

import (
	"embed"
	"io/fs"
	"net/http"
)

// The page's files are served as they are written. Keep page/vendor flat: Go
// leaves the subfolders of any vendor folder out of a module's zip. uPlot is there
// unchanged. Package pagetest tests the page, and takes its screenshots.
//
//go:embed page
var page embed.FS

func routePage(mux *http.ServeMux) {
	files, _ := fs.Sub(page, "page") // fails only on an invalid name
	serve := http.FileServerFS(files)
	mux.Handle("GET /{$}", serve)
	// A route for each file, so that folders are not listed.
	_ = fs.WalkDir(files, ".", func(path string, entry fs.DirEntry, _ error) error {
		if !entry.IsDir() {
			mux.Handle("GET /"+path, serve)
		}
		return nil
	})
}
