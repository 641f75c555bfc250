package ratecard_test

import (
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ratecard"
)

// Each of these has mispriced carts in another product.
func TestKnownMistakes(t *testing.T) {
	unweighed := cart("US", 0)
	unweighed.Items = append(unweighed.Items, quote.Item{Quantity: 2, GramsUnknown: true})
	floats := cart("US", 0.1)
	floats.Items = append(floats.Items, quote.Item{Quantity: 1, Grams: 0.2}, quote.Item{Quantity: 7, Grams: 71.1}, quote.Item{Quantity: 1, Grams: 2})

	run(t, map[string]scenario{
		"lost zeros are put back in the card, and never in a buyer's code": {
			cfg: in("AU"), file: "postal,price\n800,5\n200-299,6\n8000,7\n30*,8\n",
			quotes: quotes{cart("AU/0800", 1): "5.00", cart("AU/0250", 1): "6.00", cart("AU/8000", 1): "7.00", cart("AU/800", 1): backup,
				cart("AU/3050", 1): "8.00", cart("AU/0030", 1): noRate},
		},
		"a wildcard is not padded": {
			cfg: in("AU"), file: "postal,price\n*,9\n800,5\n",
			quotes: quotes{cart("AU/2000", 1): "9.00", cart("AU/0800", 1): "5.00"},
		},
		"a broad place does not hide a narrow one": {
			file:   "country,province,postal,price\n*,,,40\nUS,,,30\nUS,OR,,20\nUS,,97205,10\n",
			quotes: quotes{cart("US/97205/OR", 1): "10.00", cart("US/97206/OR", 1): "20.00", cart("US/10001/NY", 1): "30.00", cart("FR", 1): "40.00"},
		},
		"conflicting ranges name both lines": {
			cfg: in("US"), file: "postal,price\n10000-19999,5\n12000-12999,6\n",
			faults: []string{`a.csv, line 3, column "price"`, "line 2 of a.csv", "NarrowestWins"},
		},
		"a band includes its maximum": {
			file:   "weight_from,weight_to,price\n0,500,5\n500,1000,6\n",
			quotes: quotes{cart("US", 500): "5.00", cart("US", 501): "6.00", cart("US", 1000): "6.00"},
		},
		"a fraction is rounded up to a gram, and 500 joins 501": {
			file:   "weight_from,weight_to,price\n0,500,5\n501,1000,6\n",
			quotes: quotes{cart("US", 500.2): "6.00", cart("US", 500.0000001): "5.00"},
		},
		"a wider gap is reported, and has no rate": {
			cfg: kilograms, file: "weight_from,weight_to,price\n0,8,5\n8.001,10.0,6\n11,20,7\n",
			quotes:   quotes{cart("US", 8200): "6.00", cart("US", 8000.5): "6.00", cart("US", 10500): noRate, cart("US", 11000): "7.00"},
			warnings: []string{"line 4", "between 10 and 11 kg"},
		},
		"there is no rate above the last band": {
			file: "weight_to,price\n500,5\n", quotes: quotes{cart("US", 501): noRate, cart("US", 1e300): noRate},
		},
		"ZIP+4 matches by five digits": {
			cfg: in("US"), file: "postal,price\n02134,5\n*,9\n",
			quotes: quotes{cart("US/02134-1234", 1): "5.00", cart("US/021341234", 1): "5.00", cart("US/02135-0001", 1): "9.00"},
		},
		"British outward codes are compared whole": {
			cfg: in("UK"), file: "postal,price\nPH1*-PH15*,5\nPH17-PH26,6\nE*,7\nEC1,8\nN1*,4\n*,9\n",
			quotes: quotes{cart("GB/PH22 1RH", 1): "6.00", cart("GB/ph21rh", 1): "5.00", cart("GB/PH15 2AA", 1): "5.00", cart("GB/PH16 5AA", 1): "9.00",
				cart("GB/E14 5AB", 1): "7.00", cart("GB/EH1 1AA", 1): "9.00", cart("GB/EC1A 1BB", 1): "8.00", cart("GB/N11 1AA", 1): "9.00", cart("GB/N1 1AA", 1): "4.00"},
		},
		"a shortened code is priced only if every completion agrees": {
			file: "country,postal,price\nCA,V6B0A0-V6B4Z9,5\nCA,V6B5A0-V6B9Z9,5\nCA,K1A 0B1,6\nCA,,9\nGB,SW1A,7\nGB,N1 9,8\n",
			quotes: quotes{cart("CA/V6B", 1): "5.00", cart("CA/K1A", 1): backup, cart("CA/k1a0b1", 1): "6.00", cart("CA/M5V", 1): "9.00",
				cart("GB/SW1A", 1): "7.00", cart("GB/N1", 1): backup, cart("GB/N2", 1): noRate},
		},
		"Argentine codes are four digits": {
			cfg: in("AR"), file: "postal,price\nC1000AAA-C1499ZZZ,5\n9000,6\n",
			quotes: quotes{cart("AR/1425", 1): "5.00", cart("AR/C1425", 1): "5.00", cart("AR/c1425abc", 1): "5.00", cart("AR/U9000", 1): "6.00"},
		},
		"a CEP's punctuation does not count": {
			cfg: in("BR"), file: "postal_from,postal_to,price\n01000-000,05999-999,5\n6000000,09.999-999,6\n",
			quotes: quotes{cart("BR/01310100", 1): "5.00", cart("BR/06010-000", 1): "6.00", cart("BR/ 06.010 000", 1): "6.00"},
		},
		"4,95 is not 495": {file: "weight_to;price\n500;4,95\n", quotes: quotes{cart("US", 1): "4.95"}},
		"7.200 is refused": {
			file: "price\n7.200\n", faults: []string{`a.csv, line 2, column "price": "7.200" may be 7.200 or 7200; set Config.DecimalMark`},
		},
		"7.200 is read with a declared mark": {
			cfg: ratecard.Config{Currency: "CLP", DecimalMark: ','}, file: "price\n7.200\n", quotes: quotes{cart("CL", 1): "7200"},
		},
		"a price that cannot be read is not free": {
			file: "country,price\nUS,call us\nCA,\nMX,#N/A\n", faults: []string{"line 2", "line 3", "line 4"},
		},
		"provinces match by name and by code": {
			file: "country,province,price\nAU,NSW,5\nAU,Victoria,6\nAU,,9\nBR,SP,7\nMX,CMX,8\n",
			quotes: quotes{cart("AU///New South Wales", 1): "5.00", cart("AU//AU-VIC", 1): "6.00", cart("AU///queensland", 1): "9.00",
				cart("AU///Nouvelle-Galles", 1): backup, cart("AU", 1): backup, cart("AU//NSW/Victoria", 1): backup,
				cart("BR///SAO PAULO", 1): "7.00", cart("MX//DF", 1): "8.00"},
		},
		"money is exact, and rounded once": {
			cfg:    ratecard.Config{Services: []ratecard.Service{{Code: "s", Name: "S", SurchargePercent: carrierkit.MustDecimal("0.1")}}},
			file:   "weight_to,price,extra_price,value_percent\n500,1.0040,0.000008,0.004\n",
			quotes: quotes{cart("US", 500): "1.01"},
		},
		"float noise does not tip a cart into the next band": {file: "weight_to,price\n500,1.0050\n600,9\n", quotes: quotes{floats: "1.01"}},
		"a postal code belongs to its country": {
			file:   "country,postal,price\nUS,110*,5\n*,,30\n",
			quotes: quotes{cart("US/11001", 1): "5.00", cart("IN/110001", 1): "30.00", cart("/11001", 1): backup},
		},
		"a postal code needs a country": {file: "postal,price\n11001,5\n", faults: []string{"line 2", "Config.Country"}},
		"a missing weight is not zero":  {file: "weight_to,price\n500,5\n", quotes: quotes{unweighed: backup, cart("US", 0): backup}},
		"a missing weight has the default": {
			cfg: ratecard.Config{DefaultGrams: 200}, file: "weight_to,price\n500,5\n600,6\n", quotes: quotes{unweighed: "6.00"},
		},
	})
}
