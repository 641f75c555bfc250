package main

import (
	"context"
	"errors"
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
	"reinstall": (*store).reinstall,
	"uninstall": (*store).uninstall,
	"resend":    (*store).resend,
	"retry":     (*store).steer,
	"book":      (*store).steer,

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
	s.acting.Lock()
	defer s.acting.Unlock()
	// Leaving the page does not stop the webhooks halfway.
	p := s.press(context.WithoutCancel(r.Context()), r.URL.Query().Get("page"), r.PostForm)
	s.update(func(state *storeState) {
		state.last, state.Notice, state.refused = p, notice{Text: p.text}, nil
		if p.err != nil {
			state.Notice, state.refused = notice{Text: plain(s.mall.secret.hide(p.err.Error())), Failed: true}, p.form
		}
		if cause, ok := errors.AsType[passing](p.err); ok {
			state.Notice.While = cause.id
		}
	})
	next := p.next
	if next == "" || p.err != nil {
		next = "/?shop=" + string(s.Name)
	}
	http.Redirect(w, r, next, http.StatusSeeOther)
}

// press is one press of a button, and what came of it.
type press struct {
	page string // each load of the page has its own
	form url.Values
	outcome
	err error
}

// press acts, unless one page has sent the same form twice, as a double click does.
func (s *store) press(ctx context.Context, page string, form url.Values) press {
	// What leads away from the page may be pressed again after Back, and its link works once.
	if last := s.snapshot().last; page != "" && last.page == page && last.form.Encode() == form.Encode() && last.next == "" {
		return last
	}
	act, known := actions[form.Get("do")]
	if !known {
		return press{err: fmt.Errorf("%.40q is not something that the shop does", form.Get("do"))}
	}
	result, err := act(s, ctx, form)
	return press{page, form, result, err}
}
