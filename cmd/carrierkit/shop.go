package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/loopback"
	"github.com/carrierkit/carrierkit/internal/pasted"
)

const shopHelp = `Usage: carrierkit shop [-app URL] [flags]

Serves a fake shop of each platform on loopback, with a page on which you install your
app, check out, place and change orders, and read every request and its answer.

  carrierkit shop                              a demo, with a built-in app
  carrierkit shop -card prices.csv             the demo, priced from your own table
  carrierkit shop -app http://localhost:8080   your app, which you may start afterwards

With -app it prints the client id, the secret and each platform's base URL, as the
variables that examples/server reads. Your app must send its API calls and its authorize
redirects to those base URLs. The secret is ` + secretVariable + `, or else ` + demoSecret + `.

A -cart file, which carrierkit check -h describes, is the page's first cart.
A -card without a country column is for -country. docs/ratecards.md lists its columns.
`

const demoSecret = "fake-shop-secret"

// shopFlags say where things are in the app.
type shopFlags struct {
	addr, app, clientID                      string
	redirectPath, manifestPath, manifestFile string
	installPaths                             map[carrierkit.Platform]string // "" has that of the others
	cart                                     cartFlags
	card                                     cardFlags
}

func (f *shopFlags) define(flags *flag.FlagSet) {
	*f = shopFlags{
		addr: "127.0.0.1:8090", clientID: "4001", redirectPath: "/nuvemshop/callback", manifestPath: "/launchmystore/app.json",
		installPaths: map[carrierkit.Platform]string{"": "/{platform}/install"},
	}
	textFlag(flags, &f.app, "app", "the `URL` of your app: https, or http on loopback (default: a built-in app)")
	textFlag(flags, &f.addr, "addr", "the loopback `address` to listen on; port 0 takes a free one")
	textFlag(flags, &f.clientID, "client-id", "the app's client `id` on every platform")
	textFlag(flags, &f.redirectPath, "redirect-path", "the `path` in the app to which Nuvemshop returns a merchant who has approved it")
	textFlag(flags, &f.manifestPath, "manifest-path", "the `path` at which the app serves LaunchMyStore's app.json")
	textFlag(flags, &f.manifestFile, "manifest-file", "a `file` with LaunchMyStore's app.json, if the app does not serve it")
	flags.Func("install-path", "the `path` in the app that starts an install; repeat it as NAME=PATH for single platforms (default /{platform}/install)", f.setInstallPath)
	f.cart.define(flags)
	f.card.define(flags)
}

func (f *shopFlags) setInstallPath(text string) error {
	var p platform
	path := pasted.Trim(text)
	if name, rest, _ := strings.Cut(path, "="); !strings.HasPrefix(path, "/") {
		var known bool
		if p, known = findPlatform(name); !known || !strings.HasPrefix(rest, "/") {
			return errors.New("it must be like /install or shopify=/install")
		}
		path = rest
	}
	f.installPaths[p.Name] = path
	return nil
}

// appURL checks the flags that are about the app. It returns nil for the built-in one.
func (f *shopFlags) appURL() (*url.URL, error) {
	switch {
	case !strings.HasPrefix(f.redirectPath, "/") || !strings.HasPrefix(f.manifestPath, "/"):
		return nil, misuse("-redirect-path and -manifest-path must start with a slash")
	case f.clientID == "":
		return nil, misuse("-client-id is empty")
	}
	if f.manifestFile != "" {
		if _, err := readFile(f.manifestFile); err != nil {
			return nil, misuse("-manifest-file: %w", err)
		}
	}
	if f.app == "" {
		return nil, nil
	}
	u, err := parseURL(strings.TrimRight(f.app, "/"))
	switch {
	case err != nil:
		return nil, misuse("-app: %w", err)
	case u.RawQuery != "" || u.Scheme == "http" && !loopback.URL(u.String()):
		return nil, misuse("-app must be https, or http on loopback, and have no query")
	}
	return u, nil
}

func listen(addr string) (net.Listener, error) {
	host, port, err := net.SplitHostPort(addr)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
		return nil, misuse("-addr is %q, and must be like 127.0.0.1:8090", addr)
	}
	if host == "" || strings.EqualFold(host, "localhost") {
		host = "127.0.0.1"
	}
	if !net.ParseIP(host).IsLoopback() {
		return nil, misuse("-addr is %q, and the shops listen only on loopback, such as 127.0.0.1:8090", addr)
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(host, port))
	if err != nil {
		return nil, fmt.Errorf("cannot listen on %s: %w; choose another port with -addr", addr, systemCause(err))
	}
	return listener, nil
}

func runShop(ctx context.Context, args []string, c console) error {
	var f shopFlags
	flags := flag.NewFlagSet("shop", flag.ContinueOnError)
	f.define(flags)
	if rest, err := parseFlags(flags, args, shopHelp, c); err != nil {
		return err
	} else if len(rest) > 0 {
		return misuse("shop takes only flags, so give the app's URL as -app URL; see carrierkit shop -h")
	}
	app, err := f.appURL()
	if err != nil {
		return err
	}
	carts, err := f.cart.carts()
	if err != nil {
		return err
	}
	c.warnOfProvince(carts[0])
	card, err := f.loadCard(flags, carts[0].Request, c)
	if err != nil {
		return err
	}
	listener, err := listen(f.addr)
	if err != nil {
		return err
	}
	defer func() { _ = listener.Close() }()

	ctx, stop := context.WithCancel(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	failed := make(chan error, 2)
	serve := func(listener net.Listener, handler http.Handler) {
		server := &http.Server{Handler: guard(listener.Addr(), handler), ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute}
		context.AfterFunc(ctx, func() { _ = server.Close() })
		running.Go(func() { failed <- server.Serve(listener) })
	}

	m := &mall{flags: f, url: "http://" + listener.Addr().String(), app: app, secret: c.secret, card: card, Demo: app == nil}
	if m.Demo {
		demoListener, err := listen("127.0.0.1:0")
		if err != nil {
			return err
		}
		defer func() { _ = demoListener.Close() }()
		m.app = &url.URL{Scheme: "http", Host: demoListener.Addr().String()}
		m.demo, err = newDemo(m, c.err)
		if err != nil {
			return err
		}
		serve(demoListener, m.demo.routes())
		running.Go(func() { m.demo.run(ctx) })
	} else if app.Port() == strconv.Itoa(listener.Addr().(*net.TCPAddr).Port) && loopback.URL(f.app) {
		return misuse("-app and -addr have the same port; choose another with -addr")
	}
	if err := m.open(ctx, carts[0].Request); err != nil {
		return err
	}
	for _, s := range m.Stores {
		running.Go(func() { s.run(ctx) })
	}
	serve(listener, m.routes())
	m.greet(ctx, c)
	select {
	case <-ctx.Done():
		return nil
	case err := <-failed:
		if ctx.Err() != nil {
			return nil
		}
		return err
	}
}

// greet prints to standard output only what a shell can run.
func (m *mall) greet(ctx context.Context, c console) {
	if m.Demo {
		_, _ = fmt.Fprintf(c.out, "Open %s to try the built-in app on four fake shops. Ctrl-C stops it.\n", m.url)
		return
	}
	_, _ = fmt.Fprintln(c.err, "Start your app with these variables. For the example, paste them and run: go run ./examples/server")
	_, _ = io.WriteString(c.out, "\n"+m.environment()+"\n")
	if err := m.reachApp(ctx); err != nil {
		_, _ = fmt.Fprintf(c.err, "carrierkit: %v\n", err)
	}
	_, _ = fmt.Fprintf(c.err, "Open %s for the shops. Ctrl-C stops them.\n", m.url)
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

func (m *mall) environment() string {
	word := func(text string) string {
		if plainWord.MatchString(text) {
			return text
		}
		return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
	}
	addr := "127.0.0.1:8080" // behind whatever serves https
	if m.app.Scheme == "http" {
		addr = m.appAddress()
	}
	secret := demoSecret
	if m.secret != "" {
		secret = `"${` + secretVariable + `:?}"`
	}
	// The shops start empty and count their orders from the start, so the app must too.
	state := filepath.Join(os.TempDir(), "carrierkit-shop-"+strings.ToLower(rand.Text()[:10])+".db")
	text := fmt.Sprintf("export APP_URL=%s ADDR=%s\nexport USER_AGENT=%s\nexport STATE_FILE=%s DEMO_DELIVERY=20s\n",
		word(m.app.String()), word(addr), word("Acme Post (dev@acme-post.example)"), word(state))
	for _, p := range platforms {
		text += fmt.Sprintf("export %s_BASE_URL=%s %[1]s_CLIENT_ID=%[3]s %[1]s_SECRET=%[4]s\n",
			strings.ToUpper(string(p.Name)), word(m.baseURL(p)), word(m.flags.clientID), secret)
	}
	return text
}

func (m *mall) appAddress() string {
	port := "80"
	if m.app.Scheme == "https" {
		port = "443"
	}
	return net.JoinHostPort(m.app.Hostname(), cmp.Or(m.app.Port(), port))
}

func (m *mall) reachApp(ctx context.Context) error {
	conn, err := (&net.Dialer{Timeout: 3 * time.Second}).DialContext(ctx, "tcp", m.appAddress())
	m.down.Store(err != nil)
	if err != nil {
		return passing{fmt.Errorf("the app at %s is not running (%w); start it, then install it", m.app, systemCause(err)), "down"}
	}
	return conn.Close()
}
