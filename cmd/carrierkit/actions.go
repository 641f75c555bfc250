package main

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
)

// A fake forgets no order, and no webhook that is still pending, so each shop takes
// only so many.
const (
	maxOrders    = 100
	maxChanges   = 2000
	maxCached    = 200 // checkouts, after which the cache is cleared
	maxFormBytes = 256 << 10
)

// actions are what the buttons do, by the value of the form's field "do".
var actions = map[string]func(*store, context.Context, url.Values) (outcome, error){
	"install":   (*store).install,
	"uninstall": (*store).uninstall,
	"resend":    (*store).resend,

	"clear":    (*store).clearCache,
	"checkout": (*store).checkOut,
	"place":    (*store).place,

	"pay":     (*store).change,
	"hold":    (*store).change,
	"release": (*store).change,
	"refund":  (*store).change,
	"cancel":  (*store).change,
	"edit":    (*store).change,
}

// outcome is what came of an action that did not fail.
type outcome struct {
	text string // what to tell the user, if the page does not show it
	next string // where the browser goes, if not back to the page
}

// serveAction does what a button asks, and sends the browser back to the page.
func (s *store) serveAction(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, maxFormBytes)
	if err := r.ParseForm(); err != nil {
		http.Error(w, "The form cannot be read: "+err.Error(), http.StatusBadRequest)
		return
	}
	act, known := actions[r.PostForm.Get("do")]
	if !known {
		act = (*store).refuse
	}
	s.acting.Lock()
	defer s.acting.Unlock()
	// Leaving the page does not stop the webhooks halfway.
	result, err := act(s, context.WithoutCancel(r.Context()), r.PostForm)
	if err != nil {
		result = outcome{text: s.mall.secret.hide(err.Error())}
	}
	s.update(func(state *storeState) { state.Notice = notice{result.text, err != nil} })
	http.Redirect(w, r, cmp.Or(result.next, "/?shop="+string(s.Name)), http.StatusSeeOther)
}

func (s *store) refuse(_ context.Context, form url.Values) (outcome, error) {
	return outcome{}, fmt.Errorf("%.40q is not something that the shop does", form.Get("do"))
}
