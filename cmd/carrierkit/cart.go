package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strconv"
	"unicode/utf8"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/quote"
)

const (
	maxFileBytes    = 1 << 20
	maxQuantity     = 100_000
	maxGrams        = 1_000_000_000
	defaultCurrency = "USD"
)

const cartExample = `  {"currency": "USD",
   "destination": {"country": "US", "province_code": "OR", "postal_code": "97205"},
   "items": [{"name": "Mug", "quantity": 2, "grams": 350, "price": "18.50"}]}
`

// cartText is a cart as a person writes it, in a file or in the page's form.
type cartText struct {
	Currency    string      `json:"currency"`
	Locale      string      `json:"locale"`
	Origin      addressText `json:"origin"`
	Destination addressText `json:"destination"`
	Items       []itemText  `json:"items"`
}

type itemText struct {
	Name         string            `json:"name"`
	SKU          string            `json:"sku"`
	Quantity     number            `json:"quantity"`
	Grams        number            `json:"grams"`
	Price        number            `json:"price"`
	Width        number            `json:"width_cm"`
	Height       number            `json:"height_cm"`
	Depth        number            `json:"depth_cm"`
	FreeShipping bool              `json:"free_shipping"`
	NoShipping   bool              `json:"no_shipping"`
	Properties   map[string]string `json:"properties"`
}

// number is a JSON number or string as it was written, so that no digit is lost.
type number string

const null number = "null"

func (n *number) UnmarshalJSON(data []byte) error {
	text := string(data)
	if data[0] == '"' {
		if err := json.Unmarshal(data, &text); err != nil {
			return err
		}
	}
	*n = number(pasted.Trim(text))
	return nil
}

var plainDecimal = regexp.MustCompile(`^\d{1,12}(?:\.(\d+))?$`)

// whole refuses a point, since 1.200 is 1200 in much of the world.
func (n number) whole(field string, least, most int) (int, error) {
	value, err := strconv.Atoi(string(n))
	if err != nil || value < least || value > most {
		return 0, fmt.Errorf("%s is %.40q, and must be a whole number from %d to %d, in digits alone", field, n, least, most)
	}
	return value, nil
}

// decimal refuses more decimal places than a field can mean, which may be thousands.
func (n number) decimal(field string, places int) error {
	if match := plainDecimal.FindStringSubmatch(string(n)); match == nil || len(match[1]) > places {
		return fmt.Errorf("%s is %.40q, and must be like 18.50: no sign, symbol or separator, and at most %d digits after the point", field, n, places)
	}
	return nil
}

func (t itemText) item(currency string) (item quote.Item, err error) {
	item = quote.Item{
		Name: t.Name, SKU: t.SKU, Taxable: true, GramsUnknown: t.Grams == null,
		FreeShipping: t.FreeShipping, NoShipping: t.NoShipping, Properties: t.Properties,
	}
	switch {
	case pasted.Trim(t.Name) == "":
		return item, errors.New("name is missing")
	case t.Grams == "":
		return item, errors.New("grams is missing: give the weight of one unit, or null if it is unknown")
	case t.Price == "":
		return item, errors.New("price is missing: give that of one unit, such as 18.50")
	}
	if item.Quantity, err = cmp.Or(t.Quantity, "1").whole("quantity", 1, maxQuantity); err != nil {
		return item, err
	}
	if !item.GramsUnknown {
		grams, err := t.Grams.whole("grams", 0, maxGrams)
		if err != nil {
			return item, err
		}
		item.Grams = float64(grams)
	}
	for _, side := range []struct {
		field string
		text  number
		value *float64
	}{{"width_cm", t.Width, &item.Dimensions.Width}, {"height_cm", t.Height, &item.Dimensions.Height}, {"depth_cm", t.Depth, &item.Dimensions.Depth}} {
		if side.text != "" && side.text != null {
			if err := side.text.decimal(side.field, 2); err != nil {
				return item, err
			}
			*side.value, _ = strconv.ParseFloat(string(side.text), 64) // it has just been checked
		}
	}
	places := carrierkit.CurrencyPlaces(currency)
	if err := t.Price.decimal("price", max(places, 2)); err != nil {
		return item, err
	}
	if item.Price, err = carrierkit.ParseMoney(string(t.Price), currency); err == nil && !item.Price.Equal(item.Price.Round(carrierkit.RoundDown)) {
		err = fmt.Errorf("price is %s, and %s has %d decimal places", t.Price, currency, places)
	}
	return item, err
}

// cart returns the cart. An address that is not given is the ordinary cart's.
func (t cartText) cart() (cart quote.Request, err error) {
	ordinary := ordinaryCart()
	cart.Locale = t.Locale
	if cart.Currency, err = carrierkit.ParseCurrency(pasted.Trim(t.Currency)); err != nil {
		return cart, fmt.Errorf("currency is %.40q, and must be a code of three letters, such as USD", t.Currency)
	}
	if cart.Origin, err = cmp.Or(t.Origin, textOfAddress(ordinary.Origin)).address(); err != nil {
		return cart, fmt.Errorf("origin: %w", err)
	}
	if cart.Destination, err = cmp.Or(t.Destination, textOfAddress(ordinary.Destination)).address(); err != nil {
		return cart, fmt.Errorf("destination: %w", err)
	}
	ships := false
	for i, text := range t.Items {
		item, err := text.item(cart.Currency)
		if err != nil {
			return cart, fmt.Errorf("item %d: %w", i+1, err)
		}
		cart.Items, ships = append(cart.Items, item), ships || !item.NoShipping
	}
	if !ships {
		return cart, errors.New("the cart has no items to ship")
	}
	return cart, nil
}

// readCart reads a cart file. currency is the flag's, or empty.
func readCart(path, currency string) (quote.Request, error) {
	data, err := readFile(path)
	if err != nil {
		return quote.Request{}, misuse("-cart: %w", err)
	}
	cart, err := decodeCart(data, currency)
	if err != nil {
		return cart, misuse("%s: %w", path, err)
	}
	return cart, nil
}

func decodeCart(data []byte, currency string) (quote.Request, error) {
	if !utf8.Valid(data) || bytes.IndexByte(data, 0) >= 0 {
		return quote.Request{}, errors.New("it is in another encoding; save it as UTF-8")
	}
	var text cartText
	if err := json.Unmarshal(data, &text, json.RejectUnknownMembers(true)); err != nil {
		return quote.Request{}, explainJSON(data, err)
	}
	text.Currency = cmp.Or(text.Currency, currency, defaultCurrency)
	cart, err := text.cart()
	if err == nil && currency != "" && cart.Currency != currency {
		err = fmt.Errorf("its prices are in %s, and -currency is %s", cart.Currency, currency)
	}
	return cart, err
}

func explainJSON(data []byte, err error) error {
	line := func(offset int64) int { return 1 + bytes.Count(data[:min(offset, int64(len(data)))], []byte("\n")) }
	if e, ok := errors.AsType[*json.SemanticError](err); ok {
		switch {
		case errors.Is(err, json.ErrUnknownName):
			return fmt.Errorf("line %d: a cart has no member %q; carrierkit check -h lists them", line(e.ByteOffset), e.JSONPointer)
		case e.JSONPointer == "":
			return errors.New("a cart must be one JSON object; carrierkit check -h has an example")
		}
		return fmt.Errorf("line %d: %q has the wrong type; carrierkit check -h has an example", line(e.ByteOffset), e.JSONPointer)
	}
	if e, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return fmt.Errorf("line %d is not valid JSON, at %q: %w", line(e.ByteOffset), e.JSONPointer, e.Err)
	}
	return err
}

func readFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return readText(file)
}

// readText reads a small file, without its byte-order mark.
func readText(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxFileBytes+1))
	if len(data) > maxFileBytes {
		return nil, fmt.Errorf("the file is longer than %d MiB", maxFileBytes>>20)
	}
	return bytes.TrimPrefix(data, []byte("\uFEFF")), err
}
