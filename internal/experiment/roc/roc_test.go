package roc

import (
	"context"
	"encoding/csv"
	"errors"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

func TestRunWritesCurvesNearTheory(t *testing.T) {
	const trials = 6
	dir := filepath.Join(t.TempDir(), "new")
	if err := run(t.Context(), dir, 1, nil, trials); err != nil {
		t.Fatal(err)
	}
	read := func(name string) *strings.Reader {
		data, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		return strings.NewReader(string(data))
	}
	if _, err := png.Decode(read("roc.png")); err != nil {
		t.Errorf("roc.png: %v", err)
	}
	rows, err := csv.NewReader(read("roc.csv")).ReadAll()
	if err != nil || len(rows) < 60 {
		t.Fatalf("roc.csv has %d rows: %v", len(rows), err)
	}
	for _, row := range rows[1:] {
		measured, _ := strconv.ParseFloat(row[5], 64)
		theory, _ := strconv.ParseFloat(row[6], 64)
		if !(math.Abs(measured-theory) <= 4*math.Sqrt(theory*(1-theory)/trials)+1.0/trials) {
			t.Errorf("far from theory: %v", row)
		}
	}
}

func TestCancelledRunWritesNothing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	dir := t.TempDir()
	if err := Run(ctx, dir, 1, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	if files, _ := os.ReadDir(dir); len(files) > 0 {
		t.Errorf("left %v", files)
	}
}
