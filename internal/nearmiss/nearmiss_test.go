package nearmiss

import "testing"

func TestSlips(t *testing.T) {
	choices := []string{"pu", "hall printer", "caf\u00e9"}
	for word, want := range map[string]struct {
		match string
		twin  bool
	}{
		"P U":               {"pu", true},
		"Hall_Printer":      {"hall printer", true},
		"hall\u00a0printer": {"hall printer", true},
		"cafe\u0301":        {"caf\u00e9", true},
		"hall pritner":      {"hall printer", false},
		"printer":           {"hall printer", false},
		"b":                 {},
		"roof":              {},
	} {
		match, _ := Find(word, choices)
		if _, twin := Twin(word, choices); match != want.match || twin != want.twin {
			t.Errorf("%q: got %q and twin %t, want %+v", word, match, twin, want)
		}
	}
}

func TestCharactersCountAndNotBytes(t *testing.T) {
	choices := []string{"客厅", "会议室", "三楼东侧打印机", "거실", "зал", "лаборатория"}
	for word, want := range map[string]string{
		"餐厅": "", "厨房": "", "厅": "", "会客室": "", "침실": "", "дом": "", "библиотека": "",
		"客 厅": "客厅", "三楼东测打印机": "三楼东侧打印机", "打印机": "三楼东侧打印机", "лабаратория": "лаборатория",
	} {
		if got, _ := Find(word, choices); got != want {
			t.Errorf("%q: got %q, want %q", word, got, want)
		}
	}
}
