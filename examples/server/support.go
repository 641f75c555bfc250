package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
)

// Support's questions are commands and not routes, so that only those who can run the
// server can ask them.

func isQuestion(args []string) bool {
	return len(args) > 0 && (args[0] == "stuck" || args[0] == "explain")
}

func answer(ctx context.Context, app *carrierapp.App, args []string, out io.Writer) error {
	switch {
	case args[0] == "stuck" && len(args) == 1:
		return listStuck(ctx, app, out)
	case args[0] == "explain" && len(args) == 4:
		return explain(ctx, app, carrierapp.Shop{Platform: carrierkit.Platform(args[1]), Name: args[2]}, args[3], out)
	}
	return errors.New(`the commands are "stuck" and "explain PLATFORM SHOP ORDER"`)
}

func listStuck(ctx context.Context, app *carrierapp.App, out io.Writer) (failed error) {
	for stuck, err := range app.Stuck(ctx) {
		if err == nil {
			_, err = fmt.Fprintln(out, stuck)
		}
		failed = errors.Join(failed, err)
	}
	return failed
}

func explain(ctx context.Context, app *carrierapp.App, shop carrierapp.Shop, name string, out io.Writer) error {
	id, err := app.FindOrder(ctx, shop, name)
	if err != nil {
		return err
	}
	status, err := app.Explain(ctx, shop, id)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(out, status)
	return err
}
