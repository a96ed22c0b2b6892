// Package figure owns what the plots and CSV files of results have in common.
package figure

import (
	"bytes"
	"image/color"

	"github.com/google/renameio/v2"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// A Style tells one series from the others, with any kind of colour vision and with none.
type Style struct {
	Colour color.RGBA
	Shape  draw.GlyphDrawer
}

var styles = []Style{
	{color.RGBA{0, 114, 178, 255}, draw.CircleGlyph{}},
	{color.RGBA{213, 94, 0, 255}, draw.BoxGlyph{}},
	{color.RGBA{0, 158, 115, 255}, draw.PyramidGlyph{}},
	{color.RGBA{204, 121, 167, 255}, draw.RingGlyph{}},
	{color.RGBA{90, 90, 90, 255}, draw.CrossGlyph{}},
	{color.RGBA{230, 159, 0, 255}, draw.SquareGlyph{}},
	{color.RGBA{86, 180, 233, 255}, draw.TriangleGlyph{}},
}

// StyleOf returns the style of a series, by its number.
func StyleOf(i int) Style { return styles[i%len(styles)] }

// WritePNG draws rows of plots, each of the given size, with their axes in line.
func WritePNG(path string, width, height vg.Length, rows ...[]*plot.Plot) error {
	const pad = 4 * vg.Millimeter
	tiles := draw.Tiles{Rows: len(rows), Cols: len(rows[0]), PadX: 2 * pad, PadY: pad, PadTop: pad, PadBottom: pad, PadLeft: pad, PadRight: pad}
	image := vgimg.NewWith(vgimg.UseWH(width*vg.Length(tiles.Cols), height*vg.Length(tiles.Rows)), vgimg.UseDPI(110))
	for r, canvases := range plot.Align(rows, tiles, draw.New(image)) {
		for c, canvas := range canvases {
			rows[r][c].Draw(canvas)
		}
	}
	var out bytes.Buffer
	if _, err := (vgimg.PngCanvas{Canvas: image}).WriteTo(&out); err != nil {
		return err
	}
	return renameio.WriteFile(path, out.Bytes(), 0o644)
}
