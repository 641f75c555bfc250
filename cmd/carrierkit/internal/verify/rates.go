package verify

import (
	"bytes"
	"cmp"
	"context"
	"crypto/subtle"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/inbound"
	"github.com/carrierkit/carrierkit/internal/shopname"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
)

const maxUnreadable = 5

// rateEvidence is what the shop's rate requests have shown so far.
type rateEvidence struct {
	signed      bool      // some request was
	unsigned    bool      // some request was not, though it named the shop or had the test product
	firstQuoted time.Time // zero until a test cart has come
	cart        *cart     // the test cart that shows most
	unreadable  []Unreadable
	// withoutSKU describes a request with an item that has no SKU, which may have been the test cart.
	withoutSKU []string
}

// cart is one rate request, with none of the buyer's details.
type cart struct {
	signed    bool
	namesShop bool
	isTest    bool // it has the test product and no other
	hasSKUs   bool
	currency  string
	shape     []string
	// readable says that carrierkit takes the request as it is, and priceRefused that it would but
	// for the price.
	readable, priceRefused bool
	missing                []string // what carrierkit does not find in it

	// These are the test item's, as they were written. They are nil if carrierkit finds none.
	price, weight *carrierkit.Decimal
	weightName    string
	quantity      int
}

func (s *Session) prepareRates() (err error) {
	secrets := []string{s.cfg.Secret}
	s.ratesURL = s.url("/rates")
	if s.cfg.Platform == carrierkit.Nuvemshop {
		s.ratesURL, err = nuvemshop.Callback{Secrets: secrets}.URL(s.ratesURL, s.cfg.Shop)
		s.isSigned = func(_ context.Context, call quote.Call) bool {
			return subtle.ConstantTimeCompare([]byte(path.Base(call.Path)), []byte(path.Base(s.ratesURL))) == 1
		}
		return err
	}
	respond, err := s.platform.callback(secrets).Responder(quote.Func(s.quote), quote.Options{Logger: slog.New(slog.DiscardHandler)})
	s.isSigned = func(ctx context.Context, call quote.Call) bool {
		return respond(ctx, call).Status != http.StatusUnauthorized
	}
	return err
}

// rate has a price that every currency and platform can carry, and that no change of unit
// turns into itself.
func (s *Session) rate(currency string) quote.Rate {
	amount := "7.89"
	if carrierkit.CurrencyPlaces(currency) == 0 {
		amount = "789"
	}
	return quote.Rate{Code: s.code, Name: s.name, Price: carrierkit.MustMoney(amount, currency)}
}

// quote is the app's Quoter. serveRates passes it only the test cart.
func (s *Session) quote(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
	return []quote.Rate{s.rate(currencyOf(req))}, nil
}

// currencyOf guesses if it must, so that there can be an order to check.
func currencyOf(req *quote.Request) string {
	if req.Currency == "" && len(req.Items) > 0 {
		return cmp.Or(req.Items[0].Price.Currency, "USD")
	}
	return cmp.Or(req.Currency, "USD")
}

// serveRates gives the test cart its rate, even if the app would refuse the request, so that the
// later checks can be made. Every other cart gets an empty list: after an error, a platform would
// offer that buyer the shop's backup rates.
func (s *Session) serveRates(w http.ResponseWriter, r *http.Request) {
	raw, err := inbound.ReadBody(r.Context(), w, r, maxBody)
	var rates []quote.Rate
	if body := parseJSON(raw); err == nil && s.installSoFar().granted && !s.isOtherShop(r.Header, body) {
		c := s.readCart(raw, body, r.Header)
		c.signed = s.isSigned(r.Context(), quote.Call{Path: r.URL.Path, Header: r.Header, Body: raw})
		switch {
		case !s.noteCart(c):
		case c.signed && c.readable && len(c.missing) == 0:
			r.Body = io.NopCloser(bytes.NewReader(raw))
			s.app.ServeHTTP(w, r)
			return
		default:
			rates = append(rates, s.rate(c.currency))
		}
	}
	answer, _ := s.platform.callback(nil).Encode(rates) // the rate suits every platform
	_ = inbound.Answer(w, http.StatusOK, "application/json", answer, false)
}

func (s *Session) namedShop(header http.Header, body any) string {
	if s.platform.shopHeader != "" {
		return header.Get(s.platform.shopHeader)
	}
	return text(findMember(body, s.platform.shopMember))
}

// isOtherShop is false for a request that names no shop, which is a finding.
func (s *Session) isOtherShop(header http.Header, body any) bool {
	named := s.namedShop(header, body)
	shop, _ := shopname.Parse(s.cfg.Platform, named)
	return named != "" && shop != s.cfg.Shop
}

// readCart reads a request twice: as carrierkit does, and as it was written. It may change body.
func (s *Session) readCart(raw []byte, body any, header http.Header) *cart {
	item, alone := findTestItem(body)
	c := &cart{namesShop: s.namedShop(header, body) != "", isTest: alone, shape: shape(body)}
	holder, priceName := s.priceHolder(item)
	price, hasPrice := number(holder[priceName])

	decoder := s.platform.callback(nil)
	req, err := decoder.Decode(raw)
	c.readable = err == nil
	if err != nil && hasPrice {
		holder[priceName] = 0
		mended, _ := json.Marshal(body) // it came from JSON
		req, err = decoder.Decode(mended)
		c.priceRefused = err == nil
	}
	if err != nil {
		req = new(quote.Request)
		req.Currency, _ = carrierkit.ParseCurrency(text(findMember(body, "currency")))
	}
	c.currency = currencyOf(req)
	c.hasSKUs = !slices.ContainsFunc(req.Items, func(item quote.Item) bool { return item.SKU == "" })
	c.missing = missingFrom(req, c.isTest)
	if !c.namesShop {
		c.missing = append(c.missing, "the shop")
	}

	i := slices.IndexFunc(req.Items, func(item quote.Item) bool { return isTestSKU(item.SKU) })
	if i < 0 {
		return c
	}
	c.quantity = req.Items[i].Quantity
	if hasPrice {
		c.price = &price
	}
	c.weightName = "grams"
	if item["grams"] == nil && s.platform.weightUnit != "" {
		c.weightName = "weight" // which that setting makes carrierkit read
	}
	if weight, ok := number(item[c.weightName]); ok {
		c.weight = &weight
	}
	return c
}

// priceHolder returns the object that has an item's price, and that member's name.
func (s *Session) priceHolder(item map[string]any) (holder map[string]any, name string) {
	last := len(s.platform.pricePath) - 1
	holder = item
	for _, step := range s.platform.pricePath[:last] {
		holder, _ = holder[step].(map[string]any)
	}
	return holder, s.platform.pricePath[last]
}

// missingFrom names what a Quoter needs and req lacks. Only of the test cart is it known that the
// product has a SKU, a price and a weight.
func missingFrom(req *quote.Request, isTest bool) (missing []string) {
	lacks := func(what string, absent bool) {
		if absent {
			missing = append(missing, what)
		}
	}
	lacks("the items", len(req.Items) == 0)
	lacks("the destination's country", req.Destination.Country == "")
	lacks("the currency", req.Currency == "")
	if isTest && len(req.Items) > 0 {
		lacks("an item's SKU", req.Items[0].SKU == "")
		lacks("an item's price", req.Items[0].PriceUnknown)
		lacks("an item's weight", req.Items[0].GramsUnknown)
	}
	return missing
}

// noteCart keeps what c shows, and reports whether it gets the rate.
func (s *Session) noteCart(c *cart) (quoted bool) {
	s.mu.Lock()
	e := &s.rates
	// Once the shop is known to sign, what is not signed is a stranger's, and always was.
	if c.signed && !e.signed {
		e.signed = true
		e.unreadable = nil
		e.withoutSKU = nil
	}
	isShops := c.signed || !e.signed && (c.namesShop || c.isTest)
	e.unsigned = e.unsigned || isShops && !c.signed
	quoted = isShops && c.isTest
	switch {
	case !isShops:
	case quoted:
		e.firstQuoted = cmp.Or(e.firstQuoted, time.Now())
		if e.cart == nil || s.rank(c) >= s.rank(e.cart) {
			e.cart = c
		}
	case !c.readable || slices.Contains(c.missing, "the items"):
		e.unreadable = addUnreadable(e.unreadable, c.shape)
	case !c.hasSKUs:
		e.withoutSKU = c.shape
	}
	s.mu.Unlock()
	switch {
	case quoted:
		s.notice("The test cart was offered the rate, at %v.", s.rate(c.currency).Price)
	case isShops:
		s.notice("A cart that does not show the test product alone got no rate. If it was yours and the SKU is right, press Ctrl-C for the report.")
	}
	return quoted
}

// rank orders test carts by how much they show. A shop also asks while the cart is being filled.
func (s *Session) rank(c *cart) (rank int) {
	for _, better := range []bool{c.signed, c.quantity == s.cfg.Product.Quantity, c.quantity > 1} {
		rank *= 2
		if better {
			rank++
		}
	}
	return rank
}

func addUnreadable(list []Unreadable, shape []string) []Unreadable {
	known := slices.ContainsFunc(list, func(u Unreadable) bool { return slices.Equal(u.Members, shape) })
	if known || len(list) >= maxUnreadable {
		return list
	}
	return append(list, Unreadable{slices.Clone(shape)})
}

func (s *Session) ratesSoFar() rateEvidence {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.rates
}

func (s *Session) judgeRates(r *Report) {
	const remedy = "Read Request.Raw in your Quoter, or use a handler of your own if the request is refused. Please report the members listed as unreadable."
	e := s.ratesSoFar()
	c := e.cart
	if c != nil && !c.signed && e.signed {
		c = nil
	}
	r.set("signature", s.judgeSignature(e))
	switch {
	case c == nil && len(e.unreadable) > 0:
		r.set("members", broken(remedy, "the shop sent a rate request that carrierkit cannot read"))
	case c == nil && e.withoutSKU != nil:
		r.set("members", notSeen("no request had the test SKU, and some had an item with no SKU"))
		r.Unreadable = addUnreadable(r.Unreadable, e.withoutSKU)
	case c == nil:
	case !c.readable && !c.priceRefused:
		r.set("members", broken(remedy, "carrierkit refuses the test cart's request"))
	case len(c.missing) > 0:
		r.set("members", broken(remedy, "carrierkit does not find %s", strings.Join(c.missing, ", ")))
	default:
		r.set("members", held("the shop, the destination, the currency and the item were all read"))
	}
	if c != nil {
		s.judgeUnits(r, c)
		if !c.readable || len(c.missing) > 0 {
			r.Unreadable = addUnreadable(r.Unreadable, c.shape)
		}
	}
	for _, request := range e.unreadable {
		r.Unreadable = addUnreadable(r.Unreadable, request.Members)
	}
}

func (s *Session) judgeSignature(e rateEvidence) Check {
	hasSignature := s.platform.skipSignature != ""
	switch {
	case e.signed && hasSignature:
		return held("the rate request was signed with the app's secret")
	case e.signed:
		return held("the rate request, which this platform does not sign, came with its URL's token")
	case !e.unsigned:
		return notSeen("no rate request came from the shop")
	case hasSignature:
		return broken("Check that no proxy changes the body or drops headers. The last resort is "+s.platform.skipSignature+", which lets anyone ask for rates.",
			"the rate request had no valid signature")
	}
	return broken("Check that no proxy changes the path.", "the rate request came without its URL's token")
}
