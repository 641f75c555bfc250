package main

import (
	"io"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
)

func TestMistakesGetOneLine(t *testing.T) {
	up, down := answering(t, 200, ""), refusing(t)
	const check, shop = "check -platform shopify ", "shop -addr 127.0.0.1:0 "
	for _, tc := range []struct {
		args, want string
		code       int
	}{
		{"", "name a command", 2},
		{"chek", "not a command", 2},
		{"check -nope", "-nope; see carrierkit check -h", 2},
		{"check -platform etsy " + up, platformNames, 2},
		{check, "one URL", 2},
		{check + strings.TrimPrefix(up, "http://"), "http://", 2},
		{check + "-currency dollars " + up, "-currency", 2},
		{check + "-country Narnia " + up, "-country", 2},
		{check + "-codes a " + up, "-codes", 2},
		{check + "-cart " + tempFile(t, "{") + " " + up, "line 1", 2},
		{check + down, "connection refused", 1},
		{check + strings.Replace(up, "http", "https", 1), "does not speak https", 1},
		{shop + "-nope", "-nope; see carrierkit shop -h", 2},
		{shop + up, "-app URL", 2},
		{shop + "-install-path etsy=/x", "shopify=/install", 2},
		{shop + "-manifest-file " + t.TempDir() + "/none", "-manifest-file", 2},
		{"shop -addr 0.0.0.0:0", "only on loopback", 2},
		{"shop -addr [::]:0", "only on loopback", 2},
		{"shop -addr 127.0.0.1:", "must be like", 2},
		{"shop -addr " + strings.TrimPrefix(up, "http://"), "already in use; choose another port with -addr", 1},
	} {
		out := exits(t, tc.code, strings.Fields(tc.args)...)
		if has(t, out, tc.want); strings.Count(out, "\n") != 1 {
			t.Errorf("%s: want one line, got:\n%s", tc.args, out)
		}
	}
	var out output
	if code := run(t.Context(), strings.Fields(check+up), console{io.Discard, &out, ""}); code != 2 {
		t.Errorf("with no secret: exit %d, want 2", code)
	}
	has(t, out.String(), secretVariable)
}

func TestHelp(t *testing.T) {
	has(t, exits(t, 0, "-h"), "carrierkit check -platform NAME URL", "carrierkit shop -app URL")
	has(t, exits(t, 0, "check", "-h"), secretVariable, platformNames, cartExample, "-json", "-shop", "-currency", "-country", "exits 0")
	has(t, exits(t, 0, "help", "shop"), demoSecret, "-addr", "-install-path", "-redirect-path", "-manifest-path", "-manifest-file")
}

func TestCartIsNeverMisread(t *testing.T) {
	cart, err := decodeCart([]byte(cartExample), "")
	if err != nil || cart.Items[0].Grams != 350 || !cart.Items[0].Price.Equal(carrierkit.MustMoney("18.5", "USD")) {
		t.Fatalf("got %+v, %v", cart, err)
	}
	for _, change := range [][2]string{
		{"18.50", "18,50"}, {"18.50", "1.850"}, {"USD", "JPY"}, {"350", "1.200"}, {"350", "-1"},
		{`"grams": 350,`, ""}, {"quantity", "qty"}, {"350", `350, "grams": 1`},
	} {
		if _, err := decodeCart([]byte(strings.Replace(cartExample, change[0], change[1], 1)), ""); err == nil {
			t.Errorf("%q in place of %q was accepted", change[1], change[0])
		}
	}
}
