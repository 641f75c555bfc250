package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"net"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/cmd/carrierkit/internal/verify"
	"github.com/carrierkit/carrierkit/internal/shopname"
	"github.com/carrierkit/carrierkit/nuvemshop"
)

const verifyHelp = `Usage: carrierkit verify -platform NAME -shop NAME -client-id ID -url URL [flags]

Checks carrierkit's assumptions with one order on a real shop. It serves a throwaway app,
and tells you to install it and to buy a test product. It then ships that order, removes
its carrier and webhooks, and reports each assumption as held, broken or not seen.

Other carts get no rate from it, and no other order is touched. Use the credentials of an
app that runs nowhere else: an install replaces that app's token. The app's secret comes
from the variable ` + secretVariable + `.

  ` + secretVariable + `=... carrierkit verify -platform shopify -shop NAME -client-id ID -url https://tunnel.example

It exits 0 if the order was shipped and nothing was broken, 1 otherwise, and 2 if it was
called wrongly.
`

// maxTestFigure bounds the test product's price, weight and quantity, so that their products are exact.
const maxTestFigure = 10_000_000

type verifyFlags struct {
	platform, shop, clientID, url, listen, price, baseURL, site string
	grams, quantity                                             int
	timeout, webhookWait                                        time.Duration
	asJSON                                                      bool
}

func (f *verifyFlags) define(flags *flag.FlagSet) {
	f.listen, f.price = "127.0.0.1:8080", "12.34"
	textFlag(flags, &f.platform, "platform", "the platform's `name`: "+platformNames)
	textFlag(flags, &f.shop, "shop", "the shop's `name`: its domain, Nuvemshop's store id or LaunchMyStore's slug")
	textFlag(flags, &f.clientID, "client-id", "the app's client `id`")
	textFlag(flags, &f.url, "url", "the public https `URL` that leads to -listen, such as a tunnel's")
	textFlag(flags, &f.listen, "listen", "the `address` to serve on")
	textFlag(flags, &f.price, "price", "the test product's `price`, in the shop's currency")
	textFlag(flags, &f.baseURL, "base-url", "the `URL` of a fake shop, in place of the platform")
	textFlag(flags, &f.site, "site", "Nuvemshop's `brand`: tiendanube.com (the default) or nuvemshop.com.br")
	flags.IntVar(&f.grams, "grams", 567, "the test product's `weight`")
	flags.IntVar(&f.quantity, "quantity", 3, "the `number` of units that you will buy")
	flags.DurationVar(&f.timeout, "timeout", 30*time.Minute, "how long to wait for the install and the order")
	flags.DurationVar(&f.webhookWait, "webhook-wait", 20*time.Second, "how late the new order's webhook may be")
	flags.BoolVar(&f.asJSON, "json", false, "print the report as JSON, and the progress to standard error")
}

func (f *verifyFlags) config(s secret) (cfg verify.Config, _ error) {
	p, known := findPlatform(f.platform)
	price, priceErr := carrierkit.ParseDecimal(f.price)
	_, _, listenErr := net.SplitHostPort(f.listen)
	switch {
	case !known:
		return cfg, misuse("-platform is %q, and must be %s", f.platform, platformNames)
	case f.shop == "":
		return cfg, misuse("-shop is required: the shop's domain, Nuvemshop's store id or LaunchMyStore's slug")
	case f.clientID == "":
		return cfg, misuse("-client-id is required")
	case s == "":
		return cfg, misuse("set %s to the app's secret", secretVariable)
	case priceErr != nil || price.Sign() <= 0 || price.Places() > 3 || price.Cmp(carrierkit.MustDecimal(fmt.Sprint(maxTestFigure))) > 0:
		return cfg, misuse("-price must be like 12.34: above 0, at most %d, and with at most three decimal places", maxTestFigure)
	case f.grams < 1 || f.grams > maxTestFigure:
		return cfg, misuse("-grams must be from 1 to %d", maxTestFigure)
	case f.quantity < 1 || f.quantity > 100:
		return cfg, misuse("-quantity must be from 1 to 100")
	case f.timeout <= 0:
		return cfg, misuse("-timeout must be above 0, such as 30m")
	case f.webhookWait < time.Second:
		return cfg, misuse("-webhook-wait must be at least 1s")
	case listenErr != nil:
		return cfg, misuse("-listen must be a host and a port, such as 127.0.0.1:8080")
	case f.site != "" && p.Name != carrierkit.Nuvemshop:
		return cfg, misuse("-site applies only to Nuvemshop")
	}
	shop, err := shopname.Parse(p.Name, f.shop)
	if err != nil {
		return cfg, misuse("-shop: %w", err)
	}
	public, err := parseURL(f.url)
	if err != nil || public.RawQuery != "" || public.Scheme != "https" && f.baseURL == "" {
		return cfg, misuse("-url must be the https URL at which %s reaches this command, such as https://tunnel.example", p.Title)
	}
	if _, err := parseURL(f.baseURL); err != nil && f.baseURL != "" {
		return cfg, misuse("-base-url: %w", err)
	}
	return verify.Config{
		Platform: p.Name, Shop: shop, ClientID: f.clientID, Secret: string(s),
		URL: public.String(), BaseURL: f.baseURL, Site: nuvemshop.Site(f.site),
		Product:     verify.Product{Price: price, Grams: f.grams, Quantity: f.quantity},
		WebhookWait: f.webhookWait,
		Pacing:      pacing[p.Name],
		Clean:       func(text string) string { return clip(s.hide(text), maxLineRunes) },
	}, nil
}

func runVerify(ctx context.Context, args []string, c console) error {
	var f verifyFlags
	flags := flag.NewFlagSet("verify", flag.ContinueOnError)
	f.define(flags)
	rest, err := parseFlags(flags, args, verifyHelp, c)
	if err != nil {
		return err
	}
	if len(rest) > 0 {
		return misuse("verify takes only flags; see carrierkit verify -h")
	}
	cfg, err := f.config(c.secret)
	if err != nil {
		return err
	}
	progress, write := c.out, writeVerifyText
	if f.asJSON {
		progress, write = c.err, writeJSON
	}
	cfg.Say = func(line string) { _, _ = fmt.Fprintln(progress, line) }
	session, err := verify.New(cfg)
	if err != nil {
		return misuse("%s", strings.ReplaceAll(err.Error(), "\n", " "))
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", f.listen)
	if err != nil {
		return fmt.Errorf("%w; choose another address with -listen", err)
	}

	ctx, stop := outliveTerminal(ctx)
	defer stop()
	ctx, cancel := context.WithTimeout(ctx, f.timeout)
	defer cancel()
	report := session.Run(ctx, listener)
	if err := write(c.out, report); err != nil {
		return err
	}
	if !report.OK() {
		return errFaults
	}
	return nil
}

// outliveTerminal keeps the process from being killed before it has cleaned the shop: by a
// terminal that closes, or by printing to a pipe whose reader the same Ctrl-C has ended.
func outliveTerminal(ctx context.Context) (context.Context, context.CancelFunc) {
	signal.Ignore(syscall.SIGPIPE)
	if signal.Ignored(syscall.SIGHUP) { // as under nohup
		return context.WithCancel(ctx)
	}
	return signal.NotifyContext(ctx, syscall.SIGHUP)
}

func writeVerifyText(w io.Writer, r *verify.Report) error {
	var text strings.Builder
	say := func(format string, args ...any) { text.WriteString(fmt.Sprintf(format, args...) + "\n") }
	say("\nThe assumptions about %s:", r.Platform)
	tally := map[verify.Status]int{}
	for _, c := range r.Checks {
		say("  %-11s  %-8s  %s", c.ID, c.Status, c.Detail)
		tally[c.Status]++
		if c.Status == verify.Broken {
			say("  %21s  Remedy: %s", "", c.Remedy)
		}
	}
	for _, request := range r.Unreadable {
		say("\nAn unreadable rate request had these members:\n  %s", strings.Join(request.Members, "\n  "))
	}
	if len(r.LeftBehind) > 0 {
		say("\nLeft behind in the shop, for you to delete or to remove by uninstalling the app:\n  %s", strings.Join(r.LeftBehind, "\n  "))
	}
	switch {
	case r.OK() && tally[verify.NotSeen] > 0:
		say("\nOK: the order was shipped, and nothing was broken, but %s not seen.", count(tally[verify.NotSeen], "assumption was", "assumptions were"))
	case r.OK():
		say("\nOK: the order was shipped, and nothing was broken.")
	case r.Shipped:
		say("\nFAILED: %s broken.", count(tally[verify.Broken], "assumption is", "assumptions are"))
	default:
		say("\nFAILED: no order was shipped.")
	}
	_, err := io.WriteString(w, text.String())
	return err
}
