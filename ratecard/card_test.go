package ratecard_test

import (
	"bytes"
	"errors"
	"log/slog"
	"math"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ratecard"
)

func services(codes ...string) (cfg ratecard.Config) {
	for _, code := range codes {
		cfg.Services = append(cfg.Services, ratecard.Service{Code: code, Name: "The " + code})
	}
	return cfg
}

func TestPrices(t *testing.T) {
	free := services("std")
	free.Services[0].FreeOver, free.Services[0].SurchargePercent = carrierkit.MustMoney("200", "USD"), carrierkit.MustDecimal("10")
	gift := cart("US", 1)
	gift.Items = append(gift.Items, quote.Item{Quantity: 1, NoShipping: true, Price: carrierkit.MustMoney("500", "USD")})
	unpriced := cart("US", 1)
	unpriced.Items[0].PriceUnknown = true

	run(t, map[string]scenario{
		"each started step": {
			file:   "weight_from,weight_to,price,extra_price,extra_step\n0,500,10,,\n500,,10,2.10,500\n",
			quotes: quotes{cart("US", 500): "10.00", cart("US", 501): "12.10", cart("US", 1000): "12.10", cart("US", 1001): "14.20"},
		},
		"pro rata above the band's start": {
			cfg: kilograms, file: "weight_to,price,extra_price\n2,10,\n30,10,1.5\n", quotes: quotes{cart("US", 2500): "10.75", cart("US", 2003): "10.00"},
		},
		"slabs that need no further price": {
			file:   "country,slab,weight_to,price,extra_price\nUS,500,500,5,\nCA,500,,6,0\nMX,500,,-,-\n",
			quotes: quotes{cart("US", 500): "5.00", cart("US", 501): "no rate", cart("CA", 9000): "6.00", cart("MX", 1): "no rate"},
		},
		"slabs": {
			cfg: kilograms, file: "slab,price,extra_price\n0.5,30,20\n", quotes: quotes{cart("US", 1): "30.00", cart("US", 500): "30.00", cart("US", 1001): "70.00"},
		},
		"VTEX": {
			file: "ZipCodeStart,ZipCodeEnd,PolygonName,WeightStart,WeightEnd,AbsoluteMoneyCost,PricePercent,PriceByExtraWeight,MaxVolume,TimeCost,Country,MinimumValueInsurance\n" +
				"1000000,1999999,,501,2000,20.00,2,0.01,1000,04.12:00:00,BRA,3\n",
			quotes:   quotes{cart("BR/01310100", 601): "24.00", worth(cart("BR/01310100", 501), "500", "USD"): "30.00"},
			warnings: []string{"MaxVolume"},
		},
		"the value counts": {
			file:   "price,value_percent\n5,1%\n",
			quotes: quotes{cart("US", 0): "6.00", gift: "6.00", unpriced: backup, worth(cart("US", 1), "100", "EUR"): backup},
		},
		"the value does not count": {file: "price,value_min\n5,2\n", quotes: quotes{unpriced: "7.00", worth(cart("US", 1), "1", "EUR"): "7.00"}},
		"free over, and a surcharge": {
			cfg: free, file: "weight_to,price\n500,9.95\n",
			quotes: quotes{cart("US", 1): "10.95", times(cart("US", 1), 2): "0.00", times(cart("US", 300), 2): noRate, unpriced: backup},
		},
		"thresholds include their start": {
			file: "weight_from,price\n500,6\n100,5\n", quotes: quotes{cart("US", 99): noRate, cart("US", 499): "5.00", cart("US", 500): "6.00", cart("US", 1e9): "6.00"},
		},
		"subtotals": {
			file:   "subtotal_from,price\n0,8\n50,4\n",
			quotes: quotes{worth(cart("US", 0), "49.99", "USD"): "8.00", worth(cart("US", 0), "50", "USD"): "4.00", unpriced: backup},
		},
		"pounds have half a gram of slack for each unit": {
			cfg: pounds, file: "weight_to,price,extra_price,extra_step\n1,5,,\n3,6,,\n,6,1,1\n",
			quotes: quotes{cart("US", 454): "5.00", cart("US", 455): "6.00", times(cart("US", 454), 3): "6.00", times(cart("US", 454), 4): "7.00"},
		},
		"the slack reaches a threshold too": {cfg: pounds, file: "weight_from,price\n0,5\n2,6\n", quotes: quotes{cart("US", 907): "6.00", cart("US", 906): "5.00"}},
		"1 kg then 1.01 is no gap": {
			cfg: kilograms, file: "weight_from,weight_to,price\n0,1,5\n1.01,2,6\n", quotes: quotes{cart("US", 1000): "5.00", cart("US", 1001): "6.00"},
		},
		"5 lb then 5.01 is none, and 9 then 10 is one": {
			cfg: pounds, file: "weight_from,weight_to,price\n0,5,5\n5.01,9,6\n10,20,7\n",
			quotes: quotes{cart("US", 2270): "6.00", cart("US", 4300): noRate}, warnings: []string{"between 9 and 10 lb"},
		},
		"impossible weights": {
			file: "weight_to,price\n500,5\n", quotes: quotes{cart("US", -1): backup, cart("US", math.NaN()): backup, cart("US", math.Inf(1)): noRate},
		},
		"a formula's long fractions": {
			cfg:    ratecard.Config{WeightUnit: ratecard.Pounds, Services: free.Services},
			file:   "country,price,extra_price,value_percent\nUS,5,0.333333333333333,0.340909090909091\nCA,1000,1234.56789012345,\n",
			quotes: quotes{worth(cart("US", 700_001), "199.99", "USD"): "572.10", cart("CA", 70_001): "210678.23"},
		},
		"whole units beside cents": {
			file:   "country,price_cents,extra_price (USD),extra_step,value_min\nUS,500,0.50,500,0\nCA,500,3,500,\n",
			quotes: quotes{cart("US", 500): "5.50", cart("CA", 500): "8.00"},
		},
		"cents": {file: "price_cents\n2480\n", quotes: quotes{cart("US", 1): "24.80"}},
	})
}

func TestPlaces(t *testing.T) {
	narrowest := ratecard.Config{Country: "US", NarrowestWins: true}
	run(t, map[string]scenario{
		"a broader place is not tried second": {
			file: "country,province,weight_to,price\nUS,,9000,9\nUS,OR,500,5\nUS,HI,,-\n", quotes: quotes{cart("US//OR", 501): noRate, cart("US//HI", 1): noRate},
		},
		"the narrowest wins": {
			cfg: narrowest, file: "postal,weight_to,price\n1*,900,5\n12*,500,6\n12345,500,7\n",
			quotes: quotes{cart("US/12345", 1): "7.00", cart("US/12346", 1): "6.00", cart("US/13000", 1): "5.00", cart("US/12346", 600): noRate},
		},
		"crossing ranges are not nested": {cfg: narrowest, file: "postal,price\n10000-15000,5\n14000-19000,6\n", faults: []string{"line 3", "line 2"}},
		"overlaps at one price":          {cfg: in("US"), file: "postal,price\n10000-15000,5\n14000-19000,5.00\n", quotes: quotes{cart("US/14500", 1): "5.00"}},
		"one price, in cents and in units": {
			cfg: in("US"), file: "postal,price_cents\n1*,2480\n", zones: "postal,price\n12*,24.80\n", quotes: quotes{cart("US/12345", 1): "24.80"},
		},
		"overlapping bands":            {file: "weight_from,weight_to,price\n0,500,5\n400,900,6\n", faults: []string{"line 3", "line 2 of a.csv"}},
		"a band within two that agree": {file: "weight_from,weight_to,price\n0,1000,5\n100,2000,5\n200,300,9\n", faults: []string{"line 4", "another price"}},
		"a missing fact that changes nothing": {
			file: "country,province,postal,price\nUS,,,5\nUS,OR,,5\nUS,,10001,5\n", quotes: quotes{cart("US", 0): "5.00"},
		},
		"a missing or malformed postal code": {
			cfg: in("US"), file: "postal,price\n10001,5\n*,9\n", quotes: quotes{cart("US", 1): backup, cart("US/none", 1): backup, cart("US/1000123", 1): backup, cart("CA", 1): noRate},
		},
		"a province beside a postal code": {
			cfg: in("US"), file: "province,postal,price\nOR,97*,5\n", quotes: quotes{cart("US/97205", 1): "5.00", cart("US/97205/OR", 1): "5.00", cart("US/97205/WA", 1): backup},
		},
		"a postal code in two provinces": {
			cfg: in("AU"), file: "province,postal,weight_to,price\nACT,2620,500,5\nNSW,2620,500,5\nNSW,2620,5000,9\n,0872,500,6\nNT,0872,,6\n",
			quotes: quotes{cart("AU/2620/NSW", 3000): "9.00", cart("AU/2620/ACT", 3000): noRate, cart("AU/2620", 3000): backup, cart("AU/2620", 500): "5.00",
				cart("AU/0872/NT", 3000): "6.00", cart("AU/0872/SA", 3000): noRate, cart("AU/0872", 3000): backup, cart("AU/0872/SA", 500): "6.00"},
		},
		"a price for each of them": {
			cfg: in("AU"), file: "province,postal,price\nACT,2620,5\nNSW,2620,9\n",
			quotes: quotes{cart("AU/2620/ACT", 1): "5.00", cart("AU/2620/NSW", 1): "9.00", cart("AU/2620", 1): backup},
		},
		"the narrowest wins in its own province alone": {
			cfg: narrowest, file: "province,postal,price\nWA,9*,9\nOR,97*,5\nWA,,20\n,1*,7\nNY,10001,6\n",
			quotes: quotes{cart("US/97205/WA", 1): "9.00", cart("US/97/WA", 1): "9.00", cart("US/97205/OR", 1): "5.00", cart("US/97205", 1): backup,
				cart("US/10001/NY", 1): "6.00", cart("US/10001/NJ", 1): "7.00", cart("US/10001", 1): backup},
		},
		"ranges that cross beyond a province's narrower one": {
			cfg: narrowest, file: "province,postal,price\n,10000-19999,7\nNY,14000-15500,6\nNY,15000-25000,6\n", faults: []string{"line 4", "line 2"},
		},
		"provinces of other countries": {
			file:   "country,province,price\nJP,01,5\nJP,,6\nDE,Bayern,7\nDE,,8\n",
			quotes: quotes{cart("JP//JP-01", 1): "5.00", cart("JP//JP-26", 1): "6.00", cart("JP///北海道", 1): backup, cart("DE///bayern", 1): "7.00", cart("DE///Bavaria", 1): backup},
		},
		"lists": {
			file:   "country,postal,price\n\"DE, AUT;Belgium\",,5\nUS,\"10001, 20000...20999; 3*\",6\n",
			quotes: quotes{cart("AT", 1): "5.00", cart("BE", 1): "5.00", cart("US/20500", 1): "6.00", cart("US/30001", 1): "6.00", cart("US/10002", 1): noRate},
		},
		"codes with hyphens and letters": {
			file: "country,postal,price\nJP,604-8005,1\nPL,00-001,2\nBR,01000-000-01999-999,3\nNL,1000-1099,4\nIE,D02,5\nMT,VLT 1117,6\nPT,1000-001,7\nCA,K1A-0B1,8\n",
			quotes: quotes{cart("JP/6048005", 1): "1.00", cart("PL/00-001", 1): "2.00", cart("BR/01500000", 1): "3.00", cart("NL/1099 ZZ", 1): "4.00",
				cart("IE/D02 X285", 1): "5.00", cart("MT/vlt1117", 1): "6.00", cart("PT/1000-001", 1): "7.00", cart("CA/K1A 0B1", 1): "8.00"},
		},
		"short codes may be prefixes":  {cfg: in("US"), file: "postal,price\n100-118,5\n0100,6\n", faults: []string{"line 3", "postal_prefix"}},
		"three digits may be prefixes": {cfg: in("US"), file: "postal,price\n100-118,5\n", faults: []string{"line 2", "postal_prefix"}},
		"two lost zeros, beside whole codes": {
			cfg: in("US"), file: "postal_from,postal_to,price\n601,988,5\n10001.0,10002.0,6\n", quotes: quotes{cart("US/00700", 1): "5.00", cart("US/10002", 1): "6.00"},
			warnings: []string{"codes of 3 digits"},
		},
		"no spreadsheet takes zeros out of a range or a list": {
			cfg: in("US"), file: "postal,price\n967-968,25\n\"995,996\",25\n96799,30\n", faults: []string{"line 2", "line 3", "postal_prefix"},
		},
		"a start that is too short": {cfg: in("BR"), file: "postal_from,postal_to,price\n20000,28999-999,5\n", faults: []string{"line 2", "may be a prefix"}},
		"a range from the first code": {
			file:   "country,postal,price\nAU,0-999,5\nUS,0-9999,6\nNO,1-999,7\nCL,832-0000,8\n",
			quotes: quotes{cart("AU/0800", 1): "5.00", cart("US/02134", 1): "6.00", cart("NO/0150", 1): "7.00", cart("NO/1999", 1): noRate, cart("CL/8320000", 1): "8.00"},
		},
		"prefixes that may have lost zeros": {cfg: in("US"), file: "postal_prefix,price\n21,5\n902,7\n", faults: []string{"line 2", "lost zeros"}},
		"prefixes that have kept theirs": {
			cfg: in("US"), file: "postal_prefix,price\n21,5\n021,7\n", quotes: quotes{cart("US/21201", 1): "5.00", cart("US/02134", 1): "7.00"},
		},
		"a range of an unknown format holds the longer codes of both ends": {
			cfg: in("TW"), file: "postal,price\n100-116,5\n", quotes: quotes{cart("TW/10058", 1): "5.00", cart("TW/11605", 1): "5.00", cart("TW/117", 1): noRate},
		},
		"bad places": {
			file:   "country,province,postal_from,postal_to,price\nUS,,20000,10000,1\nUS,Orgon,,,1\nAtlantis,,,,1\nUS,,,10000,1\nBR,,20000,28999,1\nBR,,1E+06,2E+06,1\n",
			faults: []string{"line 2", `line 3, column "province"`, `line 4, column "country"`, "line 5", "line 6", "line 7"},
		},
	})
}

func TestZonesAndServices(t *testing.T) {
	const zones = "zone,country,postal\n1,US,1*\n02,US,2*\n-,US,3*\nfar,CA,\n"
	want := quotes{cart("US/10001", 500): "5.00", cart("US/20001", 501): "8.00", cart("US/30001", 1): noRate, cart("CA", 1): noRate, cart("CA", 501): "9.00"}
	run(t, map[string]scenario{
		"rows": {file: "zone,weight_to,price\n1,500,5\n2,500,7\n2,900,8\nFar,500,-\nFar,900,9\n", zones: zones, quotes: want},
		"grid": {file: "Weight (g),Zone 1,Zone 2,Far\n500,5,7,\n900,6,8,9\n", zones: zones, quotes: want},
		"a grid's row with no rates needs no extra price": {
			file: "weight_to,slab,extra_price,1,2,far\n500,500,,5,6,7\n,500,,-,-,\n", zones: zones, quotes: quotes{cart("CA", 500): "7.00", cart("CA", 501): noRate},
		},
		"a zone without prices": {file: "weight_to,1,2\n500,5,6\n", zones: zones, faults: []string{`b.csv, line 5, column "zone"`}},
		"spare":                 {file: "weight_to,1.0,2,far,1.1\n500,5,6,7,8\n", zones: zones, quotes: quotes{cart("US/10001", 1): "5.00"}, warnings: []string{`zone "1.1"`}},
		"a place in two zones":  {file: "zone,price\na,5\nb,6\n", zones: "zone,country\na,US\nb,US\n", faults: []string{"b.csv, line 3", "line 2 of b.csv"}},
		"no zone list":          {file: "zone,price\na,5\n", faults: []string{"no zone list"}},
		"no prices":             {file: zones, faults: []string{"no table of prices"}},
		"merged cells":          {file: "service,zone,weight_to,price\nx,1,500,5\n,,900,6\n", zones: zones, faults: []string{"service is missing", "zone is missing"}},
		"zones for each service": {
			cfg: services("x", "y"), file: "zone,price,service\n1,5,x\n1,6,the y\n2,7,Y\n", zones: "service,zone,country\nx,1,US\ny,2,US\ny,1,CA\n",
			quotes: quotes{cart("US", 1): "5.00 7.00", cart("CA", 1): "6.00"},
		},
		"a table for each service": {cfg: services("b", "a"), file: "price\n1\n", zones: "price\n2\n", quotes: quotes{cart("US", 1): "2.00 1.00"}},
		"no service column":        {cfg: services("x", "y"), file: "price\n1\n", faults: []string{"add a service column"}},
		"an unknown service":       {cfg: services("x"), file: "service,price\nz,1\n", faults: []string{`line 2, column "service"`}},
		"a service without rows":   {cfg: services("x", "y"), file: "service,price\nx,1\n", faults: []string{`"y" has no prices`}},
	})
}

func TestEveryFaultOfAConfigIsReported(t *testing.T) {
	_, err := ratecard.New(ratecard.Config{
		Country: "Narnia", DecimalMark: ';', DefaultGrams: math.NaN(), Columns: map[string]string{"Valor": "prize"}, Calendar: &ratecard.Calendar{Cutoff: -1},
		Services: []ratecard.Service{{Code: "a", FreeOver: carrierkit.MustMoney("1", "EUR")}, {Code: "A", Name: "A", SurchargePercent: carrierkit.MustDecimal("-1")}},
	})
	has(t, err.Error(), "Currency", "WeightUnit", "Country", "DecimalMark", "DefaultGrams", "prize", "Cutoff", "needs a Code and a Name", "FreeOver", "earlier", "Surcharge")
}

func TestAFaultHasItsPosition(t *testing.T) {
	_, err := build(ratecard.Config{}, "Title\n\nNotes,Price\n\"two\nlines\",5\n\nx,-1\n")
	fault, _ := errors.AsType[ratecard.Fault](err)
	if fault.Table != "a.csv" || fault.Line != 7 || fault.Column != "Price" {
		t.Errorf("got %#v", fault)
	}
}

func TestTheReasonForBackupIsLoggedWithoutTheAddress(t *testing.T) {
	var log bytes.Buffer
	card := must.Get(build(ratecard.Config{Logger: slog.New(slog.NewTextHandler(&log, nil))}, "country,postal,price\nCA,V6B 1A1,5\n"))
	req := cart("CA/V6B", 1)
	if e := card.Explain(req)[0]; e.Rate != nil || !errors.Is(e.Err, quote.ErrUnknown) || log.Len() > 0 {
		t.Errorf("Explain gave %+v, and logged %q", e, &log)
	}
	quoted(card, req)
	if has(t, log.String(), "WARN", "postal code"); strings.Contains(log.String(), "V6B") {
		t.Errorf("the log has the address: %s", &log)
	}
}

func TestItemsThatWereNotSentAreUnknown(t *testing.T) {
	for _, file := range []string{"weight_to,price\n5,5\n", "price,value_percent\n5,5\n"} {
		if got := quoted(must.Get(build(ratecard.Config{}, file)), &quote.Request{Raw: []byte("{}")}); got != backup {
			t.Errorf("%q: got %s", file, got)
		}
	}
}

func TestOverlappingRowsGiveTheDaysOfTheCartsBand(t *testing.T) {
	cfg := ratecard.Config{Country: "US", Calendar: &ratecard.Calendar{Workday: func(time.Time) bool { return true }}}
	const twoPlaces = "postal,weight_to,price,days\n1*,,5,2\n12*,500,5,3\n12*,1000,5,9\n"
	const onePlace = "weight_from,weight_to,price,days\n"
	for name, c := range map[string]struct {
		file        string
		grams       float64
		least, most int
	}{
		"of two places":          {twoPlaces, 700, 2, 9},
		"with an unknown weight": {twoPlaces, 0, 2, 9},
		"a slower inner band":    {onePlace + "0,,5,2\n500,1000,5,9\n", 700, 2, 9},
		"a quicker one":          {onePlace + "0,,5,9\n500,1000,5,2\n", 100, 9, 9},
		"one without days":       {onePlace + "0,,5,2\n500,1000,5,\n", 100, 2, 2},
		"one within two":         {onePlace + "0,1000,5,2\n100,2000,5,2\n200,300,5,9\n", 250, 2, 9},
	} {
		card := must.Get(build(cfg, c.file))
		synctest.Test(t, func(t *testing.T) {
			rate := must.Get(card.Quote(t.Context(), cart("US/12345", c.grams)))[0]
			least, most := int(time.Until(rate.Earliest).Hours()/24), int(time.Until(rate.Latest).Hours()/24)
			if least != c.least || most != c.most {
				t.Errorf("%s: got %d to %d days, want %d to %d", name, least, most, c.least, c.most)
			}
		})
	}
}

func TestDeliveryDates(t *testing.T) {
	zone := time.FixedZone("", -3*3600)
	friday := time.Date(2026, 10, 2, 13, 0, 0, 0, zone)
	notMonday := func(day time.Time) bool { return day.Weekday() != time.Monday }
	for _, c := range []struct {
		days     string
		calendar ratecard.Calendar
		want     string
	}{
		{"1-3", ratecard.Calendar{Cutoff: 14 * time.Hour}, "Oct 5 12h, Oct 7 12h"},
		{"1 to 3 days", ratecard.Calendar{Cutoff: 13 * time.Hour}, "Oct 6 12h, Oct 8 12h"},
		{"00:00:00", ratecard.Calendar{}, "Oct 2 13h, Oct 2 13h"},
		{"02.12:00:00", ratecard.Calendar{Workday: notMonday}, "Oct 6 12h, Oct 6 12h"},
		{"2\n5,4\n5,3", ratecard.Calendar{}, "Oct 8 12h, Oct 8 12h"}, // of rows that differ only in days, the slowest
		{"", ratecard.Calendar{}, "Jan 1 00h, Jan 1 00h"},
		{"1", ratecard.Calendar{Workday: func(time.Time) bool { return false }}, "Jan 1 00h, Jan 1 00h"},
	} {
		c.calendar.Location = zone
		card := must.Get(build(ratecard.Config{Calendar: &c.calendar}, "price,days\n5,"+c.days))
		var rate quote.Rate
		synctest.Test(t, func(t *testing.T) {
			time.Sleep(time.Until(friday))
			rate = must.Get(card.Quote(t.Context(), cart("US", 1)))[0]
		})
		if got := rate.Earliest.Format("Jan 2 15h, ") + rate.Latest.Format("Jan 2 15h"); got != c.want {
			t.Errorf("%q: got %s, want %s", c.days, got, c.want)
		}
	}
	got := must.Get(must.Get(build(services("x"), "price,days\n5,2\n")).Quote(t.Context(), cart("US", 1)))
	if diff := cmp.Diff([]quote.Rate{{Code: "x", Name: "The x", Price: carrierkit.MustMoney("5", "USD")}}, got); diff != "" {
		t.Errorf("without a calendar: %s", diff)
	}
}
