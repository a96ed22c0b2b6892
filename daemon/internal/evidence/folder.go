package evidence

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
)

// A clip's name is SERIAL-TIME-NODE-CHANNEL-CHECK. The serial gives the order,
// which the wall clock may not. The check is a CRC of the rest: it marks the
// file as ours, so a clip that someone renames in any way is theirs to keep.
var (
	clipFile   = regexp.MustCompile(`^((\d{6,18})-.*)-([0-9a-f]{8})\.sigmf-(?:meta|data)$`)
	unsafeText = regexp.MustCompile(`[^A-Za-z0-9_]+`)
)

func clipName(serial int64, clip Clip) string {
	name := fmt.Sprintf("%06d-%s-%.32s-%.32s", serial, clip.Time.UTC().Format("20060102T150405Z"),
		unsafeText.ReplaceAllString(clip.Node, "_"), unsafeText.ReplaceAllString(clip.Channel, "_"))
	return name + "-" + check(name)
}

func check(name string) string { return fmt.Sprintf("%08x", crc32.ChecksumIEEE([]byte(name))) }

// A file is one of a clip's two. A crash may leave one alone.
type file struct {
	path   string
	serial int64
	size   int64
}

// holdings are the store's own files, oldest first.
type holdings []file

// list also makes the folder anew, if someone has cleaned up.
func list(dir string) (holdings, error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		err = os.MkdirAll(dir, 0o750)
	}
	if err != nil {
		return nil, err
	}
	var held holdings
	for _, entry := range entries {
		parts := clipFile.FindStringSubmatch(entry.Name())
		if parts == nil || parts[3] != check(parts[1]) || !entry.Type().IsRegular() {
			continue
		}
		if info, err := entry.Info(); err == nil {
			serial, _ := strconv.ParseInt(parts[2], 10, 64) // 18 digits always fit
			held = append(held, file{filepath.Join(dir, entry.Name()), serial, onDisk(info.Size())})
		}
	}
	slices.SortFunc(held, func(a, b file) int { return cmp.Compare(a.serial, b.serial) })
	return held, nil
}

func (h holdings) nextSerial() int64 {
	if len(h) == 0 {
		return 1
	}
	return h[len(h)-1].serial + 1
}

func (h holdings) size() (total int64) {
	for _, f := range h {
		total += f.size
	}
	return total
}

// shrink deletes whole clips, oldest first, until the rest fit into room and
// one more would not pass maxClips. It returns the rest.
func (h holdings) shrink(room int64) (holdings, error) {
	size, deleting := h.size(), int64(-1)
	for ; len(h) > 0 && (size > room || len(h) >= 2*maxClips || h[0].serial == deleting); h = h[1:] {
		if err := os.Remove(h[0].path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, fmt.Errorf("making room for a clip: %w", err)
		}
		size, deleting = size-h[0].size, h[0].serial
	}
	return h, nil
}
