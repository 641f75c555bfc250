package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// installPatience bounds each request to the app before the browser is sent there.
const installPatience = 25 * time.Second

// install sends the browser to the app, which is also how a merchant opens it.
func (s *store) install(ctx context.Context, _ url.Values) (result outcome, err error) {
	if err := s.mall.reachApp(ctx); err != nil {
		return result, err
	}
	if s.platform.manifest {
		if result.text, err = s.uploadManifest(ctx); err != nil {
			return result, err
		}
	}
	paths := s.mall.flags.installPaths
	page := s.mall.app.String() + strings.ReplaceAll(cmp.Or(paths[s.Name], paths[""]), "{platform}", string(s.Name))
	link, err := s.installLink(page)
	if err != nil {
		return result, err
	}
	result.next = link
	// The app may want what only a browser has, such as a session.
	if s.linkFailed || strings.Contains(link, "code=") { // a code works only once
		s.linkFailed = false
		return result, nil
	}
	if err := s.tryLink(ctx, link); err != nil {
		s.linkFailed = true
		return outcome{}, fmt.Errorf("%w. The next press opens the link whatever the app answers", err)
	}
	// The app may take a signature only once, and the next differs only by its timestamp.
	for link != page && result.next == link && err == nil {
		time.Sleep(50 * time.Millisecond)
		result.next, err = s.installLink(page)
	}
	return result, err
}

func (s *store) installLink(page string) (string, error) {
	if s.shop.installURL == nil {
		return page, nil
	}
	return s.shop.installURL(page)
}

// tryLink follows an install link before the browser does, since the shop would never
// hear that the app refused it.
func (s *store) tryLink(ctx context.Context, link string) error {
	ctx, cancel := context.WithTimeout(ctx, installPatience)
	defer cancel()
	r, err := http.NewRequestWithContext(ctx, http.MethodGet, link, nil)
	if err != nil {
		return err
	}
	query := r.URL.Query()
	resp, err := s.send(exchange{Kind: "install"}, r, nil)
	if err != nil {
		return fmt.Errorf("the app did not answer the install link: %w", err)
	}
	_ = resp.Body.Close()
	switch status := resp.StatusCode; {
	case status == http.StatusNotFound:
		return fmt.Errorf("the app has no %s; if it serves %s, say where an install starts with -install-path", r.URL.Path, s.Title)
	case status/100 == 4 && (query.Has("hmac") || query.Has("sign")):
		return fmt.Errorf("the app answered %d to the shop's signed install link. %s", status, s.SecretAdvice())
	}
	return nil
}

// uploadManifest gives the shop the app's manifest, and says if it replaces another.
func (s *store) uploadManifest(ctx context.Context) (string, error) {
	manifest, err := s.mall.readManifest(ctx)
	if err != nil {
		return "", fmt.Errorf("cannot read the app's manifest: %w", err)
	}
	previous := s.manifest
	if previous != nil && bytes.Equal(manifest, previous) {
		return "", nil
	}
	if err := s.shop.setManifest(manifest); err != nil {
		return "", err
	}
	s.manifest = manifest
	if previous == nil {
		return "", nil
	}
	return "The app's manifest has changed. The shop now uses the new one, and has kept its orders.", nil
}

func (m *mall) readManifest(ctx context.Context) ([]byte, error) {
	if m.flags.manifestFile != "" {
		return readFile(m.flags.manifestFile)
	}
	ctx, cancel := context.WithTimeout(ctx, installPatience)
	defer cancel()
	r, err := http.NewRequestWithContext(ctx, http.MethodGet, m.app.String()+m.flags.manifestPath, nil)
	if err != nil {
		return nil, err
	}
	resp, _, err := m.callApp(r)
	if err != nil {
		return nil, fmt.Errorf("the app did not answer GET %s: %w", r.URL.Path, err)
	}
	defer func() { _ = resp.Body.Close() }()
	switch {
	case resp.StatusCode >= http.StatusInternalServerError:
		return nil, fmt.Errorf("GET %s answered %d; the app's log may say why", r.URL.Path, resp.StatusCode)
	case resp.StatusCode != http.StatusOK:
		return nil, fmt.Errorf("GET %s answered %d; say where it is with -manifest-path or -manifest-file", r.URL.Path, resp.StatusCode)
	}
	return readText(resp.Body)
}

// reinstall starts from nothing, whatever the app remembers.
func (s *store) reinstall(ctx context.Context, form url.Values) (outcome, error) {
	if err := s.mall.reachApp(ctx); err != nil {
		return outcome{}, err
	}
	if _, err := s.uninstall(ctx, form); err != nil {
		return outcome{}, err
	}
	return s.install(ctx, form)
}

func (s *store) uninstall(ctx context.Context, _ url.Values) (outcome, error) {
	s.update(func(state *storeState) { state.Checkout = nil })
	return outcome{text: "The app is uninstalled."}, s.shop.Uninstall(ctx)
}

func (s *store) resend(ctx context.Context, _ url.Values) (outcome, error) {
	if err := s.shop.ResendWebhooks(ctx); err != nil {
		return outcome{}, err
	}
	if s.FailedWebhooks() > 0 {
		return outcome{}, passing{errors.New("a webhook failed again, and Traffic shows why; press Resend again when the app is ready"), "resend"}
	}
	return outcome{text: "The app has acknowledged every webhook."}, nil
}
