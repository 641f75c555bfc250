package ratecard_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/ratecard"
)

type names = map[string]string

// Other people's tables are not part of the project. The prices here were read off their rows.
func TestPublicTables(t *testing.T) {
	shared := os.Getenv("CARRIERKIT_SHARED")
	if shared == "" {
		t.Skip("CARRIERKIT_SHARED does not name the folder with the public rate tables")
	}
	unread := map[string]bool{}
	for _, path := range must.Get(filepath.Glob(filepath.Join(shared, "ratecards", "*.csv"))) {
		unread[strings.TrimSuffix(filepath.Base(path), ".csv")] = true
	}
	file := func(name string) string {
		delete(unread, name)
		return string(must.Get(os.ReadFile(filepath.Join(shared, "ratecards", name+".csv"))))
	}
	config := func(country, currency string, unit ratecard.Unit, columns names) ratecard.Config {
		return ratecard.Config{Country: country, Currency: currency, WeightUnit: unit, Columns: columns}
	}
	vtex, volume := config("", "BRL", ratecard.Grams, nil), []string{"limits on size"}
	centavos := config("BR", "BRL", ratecard.Grams, names{
		"CEP origem": "", "CEP inicial": "postal_from", "CEP final": "postal_to", "Peso mínimo gramas": "weight_from", "Peso máximo gramas": "weight_to",
		"Volume máximo": "", "Prazo dias": "days", "Valor centavos": "price_cents", "Ad Valorem": "value_percent",
	})
	narrowest := centavos
	narrowest.NarrowestWins = true

	run(t, map[string]scenario{
		"vtex-40010": {cfg: vtex, file: file("vtex-40010"), warnings: volume, quotes: quotes{
			worth(cart("BR/01310-100", 1001), "100", "BRL"): "50.50", worth(cart("BR/99999999", 30000), "10", "BRL"): "302.40", cart("BR/01310100", 30001): noRate}},
		"vtex-40215": {cfg: vtex, file: file("vtex-40215"), warnings: volume, quotes: quotes{cart("BR/70000000", 301): "97.20", cart("BR/69900000", 1): noRate}},
		"vtex-sedex": {cfg: vtex, file: file("vtex-sedex"), warnings: volume, quotes: quotes{cart("BR/69900000", 500.5): "27.62"}},
		"br-cep-centavos has two prices for some addresses": {cfg: centavos, file: file("br-cep-centavos"), faults: []string{"line 427", "line 3488"}},
		"br-cep-centavos, if the narrowest wins": {cfg: narrowest, file: file("br-cep-centavos"), warnings: []string{"no rate between"}, quotes: quotes{
			cart("BR/37650000", 400): "24.80", cart("BR/37700000", 400): "35.40"}},
		"matrixrate-au": {
			cfg: config("", "AUD", ratecard.Kilograms, names{"#1": "country", "#2": "province", "#4": "postal_from", "#5": "postal_to",
				"#6": "weight_from", "#7": "weight_to", "#8": "price", "#9": "extra_price", "#10": "service"}),
			file: file("matrixrate-au"), quotes: quotes{cart("AU/0200/ACT", 6000): "11.76", cart("AU/0855", 1001): "15.64"},
		},
		"au-postcode-weight": {cfg: config("AU", "AUD", ratecard.Kilograms, names{"priceRate": "price"}), file: file("au-postcode-weight"), quotes: quotes{
			cart("AU/0200", 7000): "11.76", cart("AU/0200", 7001): "12.22", cart("AU/0200", 5999): noRate}},
		"ups-ground": {
			cfg: config("US", "USD", ratecard.Pounds, names{"Dest. ZIP": "postal_prefix", "Ground": "zone", "res": "", "3 Day Select": "",
				"2nd Day Air": "", "2nd Day Air A.M.": "", "Next Day Air Saver": "", "Next Day Air": ""}),
			file: file("ups-ground-grid"), zones: file("ups-ground-zones"), warnings: []string{"taken for a note"},
			quotes: quotes{cart("US/00501", 454): "3.74", cart("US/97205-1234", 908): "5.39", cart("US/96701", 1): noRate, cart("US/99501", 1): noRate},
		},
		"ups-canada": {
			cfg: config("CA", "USD", ratecard.Pounds, nil), file: file("ups-canada-grid"), zones: file("ups-canada-zones"), warnings: []string{`zone "52"`},
			quotes: quotes{cart("CA/V6B", 454): "8.20", cart("CA/G0A 1A0", 900): "8.75", cart("CA/X0A 0H0", 1): noRate},
		},
		"india": {
			cfg: config("IN", "INR", ratecard.Kilograms, names{"Warehouse Pincode": "", "Customer Pincode": "postal", "Weight Slabs": "slab", "Forward Fixed Charge": "price",
				"Forward Additional Weight Slab Charge": "extra_price", "RTO Fixed Charge": "", "RTO Additional Weight Slab Charge": ""}),
			file: file("india-slabs"), zones: file("india-zones"), warnings: []string{`zone "a"`, `zone "c"`},
			quotes: quotes{cart("IN/507101", 1300): "45.40", cart("IN/143001", 2100): "89.60"},
		},
		"magento-sample": {cfg: config("", "USD", ratecard.Pounds, names{"order_subtotal": "subtotal_from"}), file: file("magento-sample"), quotes: quotes{
			cart("US//OR", 0): "5.00", worth(cart("US///Alaska", 0), "99.99", "USD"): "15.00"}},
		"magento-polish": {
			cfg: config("", "PLN", ratecard.Kilograms, names{"Kraj": "country", "Region/województwo": "province", "Kod pocztowy": "postal",
				"Suma częściowa zamówienia (i powyżej)": "subtotal_from", "Cena dostawy": "price"}),
			file: file("magento-polish"), warnings: []string{`"AN"`}, quotes: quotes{cart("PL", 1): "15.00", cart("AO", 1): "20.00"},
		},
		"karrio-dhl-de": {cfg: config("", "EUR", ratecard.Kilograms, names{"domicile": "", "international": ""}), file: file("karrio-dhl-de"), warnings: volume, quotes: quotes{
			cart("FR", 2001): "18.99 15.99", cart("US", 500): "15.99 3.99", cart("DE", 1000): "7.50 15.99 3.39 5.49"}},
	})
	if len(unread) > 0 {
		t.Errorf("no test reads %v", unread)
	}
}
