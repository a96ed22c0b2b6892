package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/google/renameio/v2"

	"github.com/coexistd/coexistd/internal/spectrogram"
	"github.com/coexistd/coexistd/sdr/iqfile"
	"github.com/coexistd/coexistd/sensing/analysis"
)

// checkOutputs finds what would stop the files from being written, before a long
// recording is read. The extensions also keep --force away from the samples.
func (c *senseCommand) checkOutputs(info iqfile.Info) error {
	for _, output := range []struct{ flag, path, extension string }{
		{"--spectrogram", c.Spectrogram, ".png"},
		{"--annotations", c.Annotations, ".sigmf-meta"},
	} {
		if output.path == "" {
			continue
		}
		if !strings.EqualFold(filepath.Ext(output.path), output.extension) {
			return fmt.Errorf("%s %q: the name must end in %s", output.flag, output.path, output.extension)
		}
		if folder, err := os.Stat(filepath.Dir(output.path)); err != nil || !folder.IsDir() {
			return fmt.Errorf("%s %q: there is no folder %q", output.flag, output.path, filepath.Dir(output.path))
		}
		if _, err := os.Lstat(output.path); err == nil && !c.Force && !isOwnMetadata(output.path, info) {
			return refuseToReplace(fmt.Sprintf("%s %q", output.flag, output.path))
		}
	}
	return nil
}

func isOwnMetadata(path string, info iqfile.Info) bool {
	named, err := os.Stat(path)
	if err != nil {
		return false
	}
	own, err := os.Stat(info.MetaPath)
	return err == nil && os.SameFile(named, own)
}

func (c *senseCommand) writeSpectrogram(info iqfile.Info, result analysis.Result) error {
	if c.Spectrogram == "" {
		return nil
	}
	picture := spectrogram.Picture{Title: filepath.Base(c.Recording), Rate: info.Rate, Center: soleCenter(info), Result: result}
	if c.Recording == "-" {
		picture.Title = "Standard input"
	}
	data, err := picture.PNG()
	if err == nil {
		err = renameio.WriteFile(c.Spectrogram, data, 0o666)
	}
	if err != nil {
		return fmt.Errorf("writing the spectrogram: %w", err)
	}
	return nil
}

func (c *senseCommand) writeAnnotations(reader *iqfile.Reader, result analysis.Result, con *console) error {
	if c.Annotations == "" {
		return nil
	}
	annotations := make([]iqfile.Annotation, len(result.Bursts))
	for i, b := range result.Bursts {
		annotations[i] = iqfile.Annotation{
			Start: b.Start, Count: b.End - b.Start, Label: b.Kind.String(), Generator: "coexistd sense",
			Comment: fmt.Sprintf("%.1f dBFS, %.1f dB above the noise floor", b.Power, b.Power-result.Noise),
		}
	}
	told := reader.Warnings()
	if err := reader.WriteAnnotations(c.Annotations, annotations, c.Force); err != nil {
		return fmt.Errorf("writing the annotations: %w", err)
	}
	for _, warning := range reader.Warnings() {
		if !slices.Contains(told, warning) {
			con.warn("%s", warning)
		}
	}
	return nil
}
