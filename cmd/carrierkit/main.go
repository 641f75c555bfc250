// Carrierkit tries a running shipping app, written in any language, against fake
// Shopify, SHOPLINE, Nuvemshop and LaunchMyStore shops, and checks the SDK on a real one.
//
//	carrierkit check -platform NAME URL   send awkward carts to a rate endpoint, and judge the answers
//	carrierkit shop [-app URL]            serve four shops, to click from install to delivery
//	carrierkit verify -platform NAME …    check the SDK's assumptions with one order on a real shop
//
// Add -h to any for its flags. docs/command.md and docs/going-live.md are the manual.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/signal"
	"syscall"

	"github.com/carrierkit/carrierkit/internal/pasted"
)

const usage = `carrierkit tries a running shipping app against fake shops, and checks the SDK on a real one.

Usage:
  carrierkit check -platform NAME URL   send awkward carts to a rate endpoint, and judge the answers
  carrierkit shop -app URL              serve four shops, to click from install to delivery
  carrierkit shop                       the same with a built-in app, as a demo
  carrierkit verify -platform NAME ...  check the SDK's assumptions with one order on a real shop

Add -h to a command for its flags.
`

const secretVariable = "CARRIERKIT_SECRET"

// errFaults ends a check whose report has said what is wrong.
var errFaults = errors.New("the check found faults")

// usageError says that the command was called wrongly.
type usageError struct{ error }

func misuse(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// console is what a command has of its process.
type console struct {
	out, err io.Writer
	secret   secret
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	code := run(ctx, os.Args[1:], console{os.Stdout, os.Stderr, secret(pasted.Trim(os.Getenv(secretVariable)))})
	stop()
	os.Exit(code)
}

// run returns the exit code: 0, 1 for a fault or a failure, and 2 for a wrong call.
func run(ctx context.Context, args []string, c console) int {
	err := dispatch(ctx, args, c)
	if err == nil || errors.Is(err, flag.ErrHelp) {
		return 0
	}
	if !errors.Is(err, errFaults) {
		_, _ = fmt.Fprintln(c.err, "carrierkit:", printable(c.secret.hide(err.Error())))
	}
	if errors.As(err, new(usageError)) {
		return 2
	}
	return 1
}

func dispatch(ctx context.Context, args []string, c console) error {
	if len(args) == 0 {
		return misuse("name a command, check, shop or verify; see carrierkit -h")
	}
	switch args[0] {
	case "check":
		return runCheck(ctx, args[1:], c)
	case "shop":
		return runShop(ctx, args[1:], c)
	case "verify":
		return runVerify(ctx, args[1:], c)
	case "help", "-h", "-help", "--help":
		if len(args) > 1 {
			return dispatch(ctx, []string{args[1], "-h"}, c)
		}
		_, err := io.WriteString(c.out, usage)
		return err
	}
	return misuse("%.20q is not a command; there are check, shop and verify", args[0])
}

// parseFlags takes flags before and after the other arguments, and returns those.
func parseFlags(flags *flag.FlagSet, args []string, help string, c console) (rest []string, err error) {
	flags.SetOutput(io.Discard)
	for {
		if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
			_, _ = io.WriteString(c.out, help+"\nFlags:\n")
			flags.SetOutput(c.out)
			flags.PrintDefaults()
			return nil, err
		} else if err != nil {
			return nil, misuse("%w; see carrierkit %s -h", err, flags.Name())
		}
		if flags.NArg() == 0 {
			return rest, nil
		}
		rest, args = append(rest, flags.Arg(0)), flags.Args()[1:]
	}
}

// textFlag defines a string flag whose value is cleaned of what a clipboard adds.
func textFlag(flags *flag.FlagSet, value *string, name, help string) {
	if *value != "" {
		help += " (default " + *value + ")"
	}
	flags.Func(name, help, func(text string) error {
		*value = pasted.Trim(text)
		return nil
	})
}

// parseURL does not repeat the URL in an error, since it may hold a token.
func parseURL(text string) (*url.URL, error) {
	u, err := url.Parse(pasted.Trim(text))
	switch {
	case err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https":
		return nil, misuse("the URL must start with http:// or https://, like http://localhost:8080")
	case u.User != nil:
		return nil, misuse("the URL has a user name, which the fake shops do not send")
	}
	u.Fragment, u.RawFragment = "", ""
	return u, nil
}
