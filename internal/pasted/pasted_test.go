package pasted

import "testing"

func TestTrim(t *testing.T) {
	for in, want := range map[string]string{
		"s3cret\r\n": "s3cret", "\ufeff\u00a0a b\u200b\t": "a b", "\n": "", "": "", "a\u200bb": "a\u200bb",
	} {
		if got := Trim(in); got != want {
			t.Errorf("Trim(%q) = %q, want %q", in, got, want)
		}
	}
}
