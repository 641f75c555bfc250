package inbound

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
)

// AllowOnlyPost sets the headers of a 405.
func AllowOnlyPost(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Allow", http.MethodPost)
	if r.ContentLength != 0 {
		w.Header().Set("Connection", "close") // or the server waits for the unread body
	}
}

// Answer writes a whole answer. With flush it is sent at once, where w can do
// that, so that what the handler does next cannot delay it.
func Answer(w http.ResponseWriter, status int, contentType string, body []byte, flush bool) error {
	h, values := w.Header(), []string{contentType, strconv.Itoa(len(body))}
	h["Content-Type"], h["Content-Length"] = values[:1:1], values[1:]
	w.WriteHeader(status)
	_, err := w.Write(body)
	if err == nil && flush {
		err = tryFlush(w)
	}
	if err != nil {
		return fmt.Errorf("the answer could not be sent: %w", err)
	}
	return nil
}

func tryFlush(w http.ResponseWriter) error {
	// Some frameworks' writers panic if the one that they wrap cannot flush. The
	// answer then goes out when the handler returns.
	defer func() { _ = recover() }()
	if err := http.NewResponseController(w).Flush(); !errors.Is(err, http.ErrNotSupported) {
		return err
	}
	return nil
}
