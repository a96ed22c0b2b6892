package iqfile

import (
	"encoding/binary"
	"math"
	"strings"
	"testing"
)

func u32(n int) string { return string(le.AppendUint32(nil, uint32(n))) }
func u16(n int) string { return string(le.AppendUint16(nil, uint16(n))) }

func chunk(id, body string) string { return id + u32(len(body)) + body + "\x00"[:len(body)%2] }

func riff(chunks ...string) string { return chunk("RIFF", "WAVE"+strings.Join(chunks, "")) }

func formatBody(code, channels, bits int) string {
	return u16(code) + u16(channels) + u32(48000) + u32(48000*channels*bits/8) + u16(channels*bits/8) + u16(bits)
}

func format(code, bits int) string { return chunk("fmt ", formatBody(code, 2, bits)) }

func extensible(code, bits int) string {
	return chunk("fmt ", formatBody(0xfffe, 2, bits)+u16(22)+u16(bits)+u32(3)+u32(code)+"\x00\x00\x10\x00\x80\x00\x00\xaa\x00\x38\x9b\x71")
}

func auxi(center int) string {
	return chunk("auxi", string(make([]byte, 32))+u32(center)+string(make([]byte, 128)))
}

func rf64(data string) string {
	sizes := u32(0) + u32(0) + u32(len(data)) + string(make([]byte, 16))
	return "RF64" + u32(math.MaxUint32) + "WAVE" + chunk("ds64", sizes) + format(1, 16) + "data" + u32(math.MaxUint32) + data + chunk("LIST", "INFO")
}

func TestWAVAsRecordersWriteIt(t *testing.T) {
	want := ramp(3000)
	data := func(kind string) string { return chunk("data", string(store(want, kind, le))) }
	pcm, pcm16 := string(store(want, "i16", le)), format(1, 16)
	bigEndian := "RIFX\x00\x00\x00\x00WAVEfmt \x00\x00\x00\x10\x00\x01\x00\x02\x00\x00\xbb\x80\x00\x02\xee\x00\x00\x04\x00\x10data\x00\x00\x2e\xe0"
	for name, test := range map[string]struct{ file, warning string }{
		"8 bits":           {riff(format(1, 8), data("u8")), ""},
		"16 bits":          {riff(pcm16, data("i16")), ""},
		"24 bits":          {riff(format(1, 24), data("i24")), ""},
		"32 bits":          {riff(format(1, 32), data("i32")), ""},
		"float":            {riff(format(3, 32), chunk("fact", u32(3000)), data("f32")), ""},
		"double":           {riff(format(3, 64), data("f64")), ""},
		"extensible":       {riff(extensible(1, 24), data("i24")), ""},
		"extensible float": {riff(extensible(3, 32), data("f32")), ""},
		"RF64":             {rf64(pcm), ""},
		"RIFX":             {bigEndian + string(store(want, "i16", binary.BigEndian)), ""},
		"extra chunks":     {riff(chunk("JUNK", string(make([]byte, 70001))), pcm16, pcm16, data("i16"), chunk("id3 ", "odd")), ""},
		"missing pad":      {riff("note"+u32(3)+"odd", pcm16, data("i16"), chunk("LIST", "INFO")), ""},
		"repeated data":    {riff(pcm16, chunk("data", ""), chunk("data", pcm[:400]), chunk("kiwi", "0123456789"), chunk("data", pcm[400:])), ""},
		"joined with cat":  {riff(pcm16, chunk("data", pcm[:400])) + riff(pcm16, chunk("data", pcm[400:])), ""},
		"size zero":        {riff(pcm16, "data"+u32(0)) + pcm, "understates"},
		"size from a pipe": {riff(pcm16, "data"+u32(math.MaxUint32)) + pcm, "understates"},
		"stale size":       {riff(pcm16, chunk("data", pcm[:400])) + pcm[400:], "understates"},
		"cut short":        {riff(pcm16, "data"+u32(math.MaxInt32)) + pcm + "x", "truncated"},
		"appended tag":     {riff(pcm16, data("i16")) + "TAG" + string(make([]byte, 125)), "ignored"},
	} {
		t.Run(name, func(t *testing.T) {
			r := open(t, files(t, "a.wav", test.file), Hints{})
			expect(t, r, want, test.warning)
			if info := r.Info(); info.Rate != 48000 || info.Samples != 3000 || info.Container != "wav" {
				t.Errorf("%+v", info)
			}
			piped, err := NewReader(strings.NewReader(test.file), Hints{})
			must(t, err)
			expect(t, piped, want, test.warning)
		})
	}
}

func TestWAVCenter(t *testing.T) {
	pcm16, data := format(1, 16), chunk("data", "abcd")
	xml := strings.Join(strings.Split(`<?xml version="1.0"?><Definition RadioCenterFreq="7100000"/>`, ""), "\x00")
	for name, file := range map[string]string{
		"HDSDR_20240131_120000Z_1kHz_RF.wav":         riff(pcm16, auxi(7100000), data),
		"auxi last.wav":                              riff(pcm16, data, auxi(7100000)),
		"SDR Console.wav":                            riff(pcm16, chunk("auxi", xml), data),
		"SDRSharp_20240131_120000Z_7100kHz_IQ.wav":   riff(pcm16, data),
		"baseband_7100000Hz_12-00-00_31-01-2024.wav": riff(pcm16, data),
		"20240131T120000Z_7100000_kiwi_iq.wav":       riff(pcm16, data),
	} {
		if got := open(t, files(t, name, file), Hints{}).Info().Center; got != 7100000 {
			t.Errorf("%s: center %v", name, got)
		}
	}
}

func TestWAVThatIsNotIQ(t *testing.T) {
	data := chunk("data", "abcdefgh")
	for want, file := range map[string]string{
		"1 channel":      riff(chunk("fmt ", formatBody(1, 1, 16)), data),
		"format 0x7":     riff(format(7, 8), data),
		"no WAV fmt":     riff(data),
		"too short":      riff(chunk("fmt ", "ab"), data),
		"no WAV data":    riff(format(1, 16)),
		"is empty":       riff(format(1, 16), chunk("data", "")),
		"format changes": riff(format(1, 16), data, format(1, 8), data),
		"no RIFF":        "abcdefgh",
	} {
		refused(t, files(t, "a.wav", file), Hints{}, want)
	}
}
