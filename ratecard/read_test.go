package ratecard_test

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/carrierkit/carrierkit/ratecard"
)

const (
	cleanFile = "province,postal,weight_to,price\n,01000-000 - 09999-999,1500,4.95\n,01000-000 - 09999-999,30000,1234.50\nCeará,,1500,7\n"
	semicolon = "province;postal;weight_to;price\n;1000000 - 9999999;1.500;R$ 4,95\n;1000000 - 9999999;30.000;R$\u00a01.234,50\nCeará;;1.500;7\n"
)

func asUTF16(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func savedFiles() map[string]string {
	replace := func(text string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }
	return map[string]string{
		"clean":                cleanFile,
		"semicolons":           semicolon,
		"tabs":                 replace(semicolon, ";", "\t"),
		"bars":                 replace(cleanFile, ",", " | "),
		"a separator line":     "sep=;\n" + semicolon,
		"thousands":            replace(cleanFile, "1234.50", `"1,234.50"`, "30000", `"30,000"`),
		"spaced thousands":     replace(semicolon, "1.234", "1\u202f234", "30.000", "30 000 g"),
		"formulas for text":    replace(cleanFile, "01000-000 - 09999-999", `="0*"`),
		"float noise":          replace(cleanFile, "4.95", "4.9499999999999993", "1500", "1500.0"),
		"a byte order mark":    "\uFEFF" + cleanFile,
		"UTF-16":               asUTF16("\uFEFF"+replace(semicolon, ";", "\t", "\n", "\r\n"), binary.LittleEndian),
		"UTF-16, big, no mark": asUTF16(cleanFile, binary.BigEndian),
		"Windows-1252":         replace(semicolon, "á", "\xe1", "\u00a0", "\xa0", " - ", " \x96 "),
		"old Mac lines":        replace(cleanFile, "\n", "\r"),
		"a title":              "Prices, 2026, final\nCurrency;BRL\n;;;\n" + semicolon,
		"empty rows":           replace(cleanFile, "\n", "\n\n,,,\n"),
		"trailing commas":      replace(cleanFile, "\n", ",,\n"),
		"a repeated header":    cleanFile + cleanFile,
		"other headers":        " PRICE (R$) ,Notes,Weight To (g),Postal Code,State\n4.95,x,1500,0*,\n1234.5,,30000,0*\n7,,1500,,ce",
	}
}

func TestAFileAsPeopleSaveItGivesTheSamePrices(t *testing.T) {
	for name, file := range savedFiles() {
		t.Run(name, scenario{
			cfg: ratecard.Config{Country: "BR", Currency: "BRL"}, file: file,
			quotes: quotes{cart("BR/01310100", 1500): "4.95", cart("BR/01310100", 30000): "1234.50", cart("BR/01310100", 30001): noRate, cart("BR/60000000/CE", 9): "7.00"},
		}.check)
	}
}

func TestWhatCanBeReadInTwoWaysIsRefused(t *testing.T) {
	refused := func(file string, faults ...string) scenario { return scenario{file: file, faults: faults} }
	run(t, map[string]scenario{
		"a weight":                    refused("weight_to,price\n1.500,5\n", `line 2, column "weight_to"`, "DecimalMark"),
		"a thousandth of a gram":      refused("weight_to,price\n1.500,4.95\n", "1.500 or 1500"),
		"both marks":                  refused("country;price\nUS;4,95\nCA;4.95\nMX;7.200\n", "line 4"),
		"pesos beside kilograms":      {cfg: kilograms, file: "weight_to,price\n0.5,7.200\n", faults: []string{"7.200 or 7200"}},
		"against the declared mark":   {cfg: ratecard.Config{DecimalMark: '.'}, file: "country;price\nUS;4,95\n", faults: []string{"decimal mark '.'"}},
		"an unquoted comma":           refused("country,price\nUS,4,95\n", "line 2", "more cells"),
		"one that fills a blank":      refused("country,price,days\nUS,4,95,\n", "line 2", "more cells"),
		"one column":                  refused("price\n4,95\n", "more cells"),
		"bad grouping":                refused("country;price\nUS;1,23,4\nCA;1 2\nMX;1e3\n", "line 2", "line 3", "line 4"),
		"negative":                    refused("country,price\nUS,-5\nCA,(5)\n", "line 2", "line 3"),
		"another currency":            refused("country,price,currency\nUS,€5,\nCA,5,CAD\n", "line 2", "line 3"),
		"a header's currency":         refused("Price (EUR)\n5\n", "says EUR"),
		"one in Chinese":              {cfg: ratecard.Config{Currency: "CNY", Columns: names{"运费(美元)": "price"}}, file: "运费(美元)\n5\n", faults: []string{"says 美元"}},
		"another unit":                refused("weight_to,price\n2 kg,5\n", "not a weight in g"),
		"a header's unit":             refused("Weight to (kg),price\n2,5\n", "says kg"),
		"a unit spelled out":          {cfg: ratecard.Config{Columns: names{"Peso (kilogramos)": "weight_to"}}, file: "Peso (kilogramos),price\n2,5\n", faults: []string{"says kilogramos"}},
		"a unit cut short":            {cfg: kilograms, file: "Weight to (gms),price\n500,5\n", faults: []string{"says gms"}},
		"pence":                       {cfg: ratecard.Config{Currency: "GBP", Columns: names{"Price (pence)": "price"}}, file: "Price (pence)\n495\n", faults: []string{"price_cents"}},
		"other amounts beside cents":  refused("subtotal_from,price_cents,extra_price,value_min\n5000,500.0,50.0,1.5\n", `"subtotal_from"`, `"extra_price"`, `"value_min"`, "add (USD)"),
		"a price for each kilogram":   refused("Price/kg\n5\n", "no header"),
		"cents":                       {cfg: ratecard.Config{Columns: map[string]string{"Valor centavos": "price"}}, file: "Valor centavos\n500\n", faults: []string{"price_cents"}},
		"a cent sign":                 refused("Price (¢)\n500\n", "price_cents"),
		"a percentage as an amount":   refused("price,Extra price %\n5,10\n", `column "Extra price %"`, "value_percent"),
		"a step in a header":          {cfg: ratecard.Config{Columns: names{"Each 100g": "extra_price"}}, file: "price,Each 100g\n5,1\n", faults: []string{"extra_step"}},
		"a point after a code":        refused("price\nUSD.50\n", "line 2", "not a plain number"),
		"two tables in one":           refused("country,price\nUS,5\n\ncountry,weight_to,price\n*,500,9\n", "line 1", "line 4", "of its own"),
		"an unknown column":           refused("price,extra_prise\n5,1\n", `line 1, column "extra_prise"`, "Config.Columns"),
		"a repeated column":           refused("price,Rate\n5,6\n", "both mean price"),
		"either end of a band":        refused("weight,price\n5,6\n", "weight_from or weight_to"),
		"a maximum of 0":              refused("weight_to,price\n0,6\n", "leave the cell empty"),
		"a slab and nothing above it": refused("country,slab,price,extra_price\nUS,500,5,\nCA,500,5,-\n", "line 2", "line 3", "heavier"),
		"a slab beside a subtotal":    refused("subtotal_to,slab,price\n200,500,5\n", "line 2", "heavier"),
		"a step of 0":                 refused("price,extra_price,extra_step\n5,1,0\n", "step is 0"),
		"weights and subtotals":       refused("weight_to,subtotal_from,price\n5,5,5\n", "both weight and subtotal"),
		"days that became a date":     refused("price,days\n5,02-Apr\n", `column "days"`),
		"data above the header":       refused("CA,4\ncountry,price\nUS,5\n", "line 1", "above the header"),
		"a long name without a price": refused("province,price,country\nSP,5,BR\nRio Grande do Sul,,\n", "line 3", "price is missing"),
		"a row of totals":             refused("service,price\nstd,5\nTotal,5\n", "line 3", "totals"),
		"an open quote":               refused("country,price\nUS,\"5\nCA,6\n", "line 2", "quotation mark"),
		"no rows":                     refused("country,price\n", "no rows"),
		"nothing":                     refused("", "no header"),
		"a workbook":                  refused("\xd0\xcf\x11\xe0\x00\x00\x00", "save the sheet as CSV"),
	})
}

func TestTheHeaderOfAnExtraPriceMustSuitItsRows(t *testing.T) {
	for header, fault := range map[string]string{
		"Additional 500gms": "has a step", "Cada 100 gramas": "has a step", "续重每500克": "has a step", "500gごと": "has a step", "５００g毎": "has a step",
		"Additional 500 (g)": "has a step", "Por quilo": "says quilo", "续重每公斤": "says 公斤",
	} {
		cfg := ratecard.Config{Columns: names{header: "extra_price"}}
		t.Run(header, scenario{cfg: cfg, file: "price,extra_step," + header + "\n10,,2\n", faults: []string{fault}}.check)
		t.Run(header+" with a step", scenario{cfg: cfg, file: "price,extra_step," + header + "\n10,1000,2\n", quotes: quotes{cart("US", 1): "12.00"}}.check)
	}
}

func TestAMalformedExtraPriceIsOneFault(t *testing.T) {
	_, err := build(ratecard.Config{}, "slab,price,extra_price\n500,5,abc\n")
	if text := fmt.Sprint(err); !strings.Contains(text, "not a plain number") || strings.Contains(text, "\n") {
		t.Errorf("got %v", err)
	}
}

func TestNotesAreIgnoredAloud(t *testing.T) {
	scenario{
		file:   "country,price\n# by road, mostly\nUS,5\n\nPrices hold until the new year\n",
		quotes: quotes{cart("US", 1): "5.00"}, warnings: []string{"line 2", "line 5"},
	}.check(t)
}

func TestThePointOfAnAbbreviationIsNoDecimalMark(t *testing.T) {
	for cell, want := range map[string]string{
		"S/.12": "12.00 PEN", "Rp.15000": "15000.00 IDR", "kr.49,50": "49.50 DKK", "Fr.9": "9.00 CHF", "Rs.50": "50.00 INR", "$.50": "0.50 USD", "R$,50": "0.50 BRL",
	} {
		amount, currency, _ := strings.Cut(want, " ")
		t.Run(cell, scenario{cfg: ratecard.Config{Currency: currency}, file: "country;price\n*;" + cell, quotes: quotes{cart("US", 1): amount}}.check)
	}
}

func TestWhatMayNotBeMeantIsWarnedOf(t *testing.T) {
	run(t, map[string]scenario{
		"a title's units":             {file: "Prices in EUR\nWeights in kg\nweight_to,price\n5,5\n", warnings: []string{"line 1", "says EUR", "line 2", "says kg"}},
		"a title's cents":             {file: "Prices in cents\nweight_to,price\n5,500\n", warnings: []string{"line 1", "price_cents"}},
		"our own cents":               {file: "Prices in cents\nweight_to,price_cents\n5,500\n"},
		"a zone list's cents":         {file: "zone,price_cents\n1,500\n", zones: "Prices in cents\nzone,country\n1,US\n"},
		"a title's percentage":        {file: "Fuel Is 5 Per Cent\nweight_to,price\n5,5\n"},
		"our own currency in Chinese": {cfg: ratecard.Config{Columns: names{"运费(美元)": "price"}}, file: "价格单位:美元\nweight_to,运费(美元)\n5,5\n"},
		"our own units":               {file: "Try our prices in USD and grams\nweight_to,price\n5,5\n"},
		"a step with no price":        {file: "weight_to,price,extra_price,extra_step\n500,4,,500\n,5,-,500\n", warnings: []string{"line 3", "costs nothing"}},
		"one in a band with an end":   {file: "weight_from,weight_to,price,extra_step\n500,30000,4,500\n", warnings: []string{"line 2", "costs nothing"}},
		"a band of one step":          {file: "weight_from,weight_to,price,extra_step\n500,1000,4,500\n"},
		"a step that was filled down": {file: "weight_to,price,extra_price,extra_step\n500,4,,500\n1000,5,,500\n,6,1,500\n"},
		"a merged place":              {file: "country,weight_to,price\nUS,500,5\n,1000,6\n", warnings: []string{"line 3", "repeat"}},
		"a place of any":              {file: "country,weight_to,price\nUS,500,5\n,500,6\n,1000,7\nCA,500,5\n*,2000,8\n"},
	})
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestLimits(t *testing.T) {
	_, err := ratecard.ReadCSV("big", endless{})
	has(t, fmt.Sprint(err), "64 MiB")
	if _, err := ratecard.ReadCSV("cut", iotest.ErrReader(io.ErrUnexpectedEOF)); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
	lines := func(n int, format string) string {
		var text strings.Builder
		for i := range n {
			fmt.Fprintf(&text, format, 10000+i)
		}
		return text.String()
	}
	run(t, map[string]scenario{
		"lines":    {file: strings.Repeat("\n", 1_000_001), faults: []string{"1000000 lines"}},
		"columns":  {file: "price" + strings.Repeat(",", 1000), faults: []string{"1000 columns"}},
		"services": {file: "service,price\n" + lines(101, "s%d,5\n"), faults: []string{"100 services"}},
		"overlaps": {cfg: in("US"), file: "postal,price\n" + lines(33, "%d-99999,5\n"), faults: []string{"32 places"}},
		"places":   {cfg: in("DE"), file: "province,postal,price\n\"" + lines(1500, "p%d,") + "\",\"" + lines(1500, "%d,") + "\",5", faults: []string{"2000000 prices"}},
	})
}

func FuzzCard(f *testing.F) {
	for _, file := range savedFiles() {
		f.Add(file, "zone,country\n1,US\n", "BR/01310100/SP", 1500.0)
	}
	f.Add("weight_to,1,2\n1,5,6\n,7,-\n", "zone,country,postal\n1,GB,PH1-PH15\n2,CA,V6B\n", "GB/PH2", 0.5)
	f.Add("weight_from,price,extra_price,extra_step,value_percent,days\n0,1,2,3,4,5-6\n", "", "US", 1e12)
	f.Fuzz(func(t *testing.T, prices, zones, to string, grams float64) {
		files := []string{prices, zones}
		if zones == "" {
			files = files[:1]
		}
		card, err := build(ratecard.Config{Country: "BR", Currency: "BRL", Calendar: &ratecard.Calendar{}}, files...)
		if err != nil {
			if _, ok := errors.AsType[ratecard.Fault](err); !ok {
				t.Fatalf("not a Fault: %v", err)
			}
			return
		}
		req := worth(cart(to, grams), "10", "BRL")
		rates, err := card.Quote(t.Context(), req)
		for _, e := range card.Explain(req) {
			if err != nil || e.Rate == nil {
				continue
			}
			if len(rates) == 0 || rates[0].Price != e.Rate.Price || e.Rate.Price.Amount.Sign() < 0 || e.Rate.Price.Amount.Places() > 2 {
				t.Fatalf("Explain gave %v, and Quote %v", e, rates)
			}
			rates = rates[1:]
		}
	})
}
