package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"flag"
	"fmt"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/remote"
	"github.com/carrierkit/carrierkit/internal/shopname"
	"github.com/carrierkit/carrierkit/quote"
)

const checkHelp = `Usage: carrierkit check -platform NAME [flags] URL

Sends awkward carts through a fake checkout to the rate endpoint at URL, and prints
what a buyer would see, what is hidden and why, and how to mend each fault.

The requests are signed with the app's secret, from the variable ` + secretVariable + `.
Nuvemshop signs nothing: give the URL that your app registers, with its token.

  ` + secretVariable + `=... carrierkit check -platform shopify http://localhost:8080/shopify/rates

It exits 0 if a buyer would see the rates, 1 for a fault, and 2 if it was called wrongly.

A -cart file looks like this. Prices are in major units, and like grams for one unit:

` + cartExample + `
A cart may also have locale and origin; an address province, city, address1, address2,
name and phone; an item sku, width_cm, height_cm, depth_cm, free_shipping, no_shipping
and properties. Null grams are an unknown weight.
`

const (
	maxOptions = 100
	// maxTimeouts ends a check early, since each of them takes seconds.
	maxTimeouts = 2
)

// check is one run against one endpoint.
type check struct {
	platform platform
	settings settings
	endpoint *endpoint
	// codes are the carrier's options. Unless they were given, the answers add to them.
	codes      []string
	codesGiven bool
}

func runCheck(ctx context.Context, args []string, c console) error {
	var name, shop, codes string
	var cartFlags cartFlags
	flags := flag.NewFlagSet("check", flag.ContinueOnError)
	textFlag(flags, &name, "platform", "the platform's `name`: "+platformNames)
	textFlag(flags, &shop, "shop", "the shop's `name`: its domain, Nuvemshop's store id or LaunchMyStore's slug (default example, or 1001)")
	textFlag(flags, &codes, "codes", "the `list` of your Nuvemshop carrier's option codes, with commas (default: those in the answers)")
	asJSON := flags.Bool("json", false, "print the report as JSON")
	cartFlags.define(flags)
	rest, err := parseFlags(flags, args, checkHelp, c)
	if err != nil {
		return err
	}
	p, known := findPlatform(name)
	switch {
	case !known:
		return misuse("-platform is %q, and must be %s", name, platformNames)
	case len(rest) != 1:
		return misuse("check takes one URL, that of the rate endpoint; see carrierkit check -h")
	}
	target, err := parseURL(rest[0])
	if err != nil {
		return err
	}
	if shop, err = shopname.Parse(p.Name, cmp.Or(shop, p.shop)); err != nil {
		return misuse("-shop: %w", err)
	}
	carts, err := cartFlags.carts()
	if err != nil {
		return err
	}
	c.warnOfProvince(carts[0])
	if p.signed && c.secret == "" {
		return misuse("set %s to the app's secret, with which %s signs its requests", secretVariable, p.Title)
	}

	hidden := secrets{c.secret}
	if !p.signed {
		hidden = append(hidden, tokensOf(target)...)
	}
	k := &check{platform: p, endpoint: &endpoint{url: target, secret: hidden}}
	k.settings = settings{
		app: remote.Forward(k.endpoint), shop: shop, currency: carts[0].Request.Currency, secret: string(c.secret), ratesURL: target.String(),
		roomy: true,
	}
	for code := range strings.SplitSeq(codes, ",") {
		if code = pasted.Trim(code); code != "" && !slices.Contains(k.codes, code) {
			k.codes = append(k.codes, code)
		}
	}
	k.codesGiven = len(k.codes) > 0
	k.settings.optionsUnknown = !k.codesGiven
	r := newReport(p, shop, hidden)
	err = k.run(ctx, carts, r)
	switch {
	case ctx.Err() != nil:
		return errors.New("the check was interrupted")
	case errors.As(err, new(usageError)):
		return misuse("%s", hidden.hide(err.Error()))
	case err != nil:
		r.Error = hidden.hide(err.Error())
		err = errors.New(r.Error)
	}
	r.OK = err == nil && len(r.Faults) == 0
	if *asJSON {
		err = cmp.Or(err, writeJSON(c.out, r))
	} else if err == nil {
		err = r.writeText(c.out)
	}
	if err == nil && !r.OK {
		return errFaults
	}
	return err
}

func (k *check) run(ctx context.Context, carts []fake.Cart, r *report) error {
	shop, err := k.platform.open(ctx, k.settings)
	if err != nil {
		return fmt.Errorf("%s would never call this URL, because it cannot be registered: %w", k.platform.Title, err)
	}
	for _, code := range k.codes {
		if shop.addOption == nil {
			return misuse("-codes does not apply to %s, whose carriers have no options", k.platform.Title)
		}
		if err := shop.addOption(ctx, code); err != nil {
			return misuse("-codes: %w", err)
		}
	}
	if shop.addOption != nil && !k.codesGiven {
		// A carrier with no option is never called. The app does not see this one.
		if err := shop.addOption(ctx, "carrierkit-check"); err != nil {
			return err
		}
	}

	var quoted *quote.Request // the first cart that the app had rates for
	shown, timeouts := false, 0
	for i, cart := range carts {
		if timeouts == maxTimeouts {
			r.Skipped = len(carts) - i
			break
		}
		result, err := k.checkOut(ctx, shop, cart.Request)
		if err != nil {
			return err
		}
		if err := k.platform.doubtPrices(cart.Request, result); err != nil {
			return misuse("%s: %w", cart.Name, err)
		}
		if down := k.endpoint.down.Load(); down != nil && !k.endpoint.answered.Load() {
			return fmt.Errorf("cannot reach %s: %w; is the app running there?", k.endpoint.url.Host, *down)
		}
		r.add(cart.Name, result)
		shown = shown || len(result.Shown) > 0
		if quoted == nil && hasRates(result) {
			quoted = &cart.Request
		}
		if slices.ContainsFunc(result.Problems, func(p fake.Problem) bool { return p.Field == "time" && !p.Warning }) {
			timeouts++
		}
	}
	for _, code := range k.codes {
		r.Options = append(r.Options, r.secret.hide(code))
	}
	if !shown {
		r.noRates(shop.addOption != nil && !k.codesGiven)
	}
	switch {
	case !k.platform.signed:
		r.Signature = signatureNone
	case quoted != nil:
		return k.forge(ctx, *quoted, r)
	}
	return nil
}

// hasRates reports whether the app answered with rates, even if none is shown.
func hasRates(result *fake.Checkout) bool {
	return len(result.Shown) > 0 || slices.ContainsFunc(result.Hidden, func(h fake.Hidden) bool { return h.Name != checkedCarrier })
}

// checkOut asks the app afresh. If its answer has codes that need an option, it adds
// them and lets the shop read the cached answer again.
func (k *check) checkOut(ctx context.Context, shop *fakeShop, cart quote.Request) (*fake.Checkout, error) {
	shop.ClearCache()
	result, err := shop.Checkout(ctx, cart)
	if err != nil {
		return nil, misuse("%w", err)
	}
	if shop.addOption == nil || k.codesGiven {
		return result, nil
	}
	known := len(k.codes)
	for _, h := range result.Hidden {
		// A code that cannot be an option stays hidden, and is reported as that.
		if len(k.codes) < maxOptions && !slices.Contains(k.codes, h.Code) && h.Code == pasted.Trim(h.Code) && shop.addOption(ctx, h.Code) == nil {
			k.codes = append(k.codes, h.Code)
		}
	}
	if len(k.codes) == known {
		return result, nil
	}
	again, err := shop.Checkout(ctx, cart)
	if err != nil {
		return nil, err
	}
	again.Callbacks = result.Callbacks
	for _, p := range result.Problems {
		if p.Field == "time" {
			again.Problems = append(again.Problems, p)
		}
	}
	return again, nil
}

// forge sends a cart that has rates from a shop with another secret, and then with no
// signature at all.
func (k *check) forge(ctx context.Context, cart quote.Request, r *report) error {
	forged := k.settings
	forged.secret = rand.Text()
	shop, err := k.platform.open(ctx, forged)
	if err != nil {
		return err
	}
	r.Signature = signatureChecked
	for _, kind := range []string{"a wrong signature", "no signature"} {
		result, err := k.checkOut(ctx, shop, cart)
		if err != nil {
			return err
		}
		if hasRates(result) {
			r.Signature = signatureIgnored
			r.note("", fake.Problem{
				Field: "signature", Reason: "the app gave rates to a request with " + kind + ", so anyone can ask for them",
				Remedy: "Compute the HMAC-SHA256 of the body's exact bytes with the app's secret, and answer 401 unless the request has the same.",
			})
			break
		}
		k.endpoint.unsigned.Store(true)
	}
	return nil
}
