package main

import (
	"net/url"
	"regexp"
	"strings"
)

const credentialName = `[\w-]*(?:token|secret|password|signature|verifier|api[_-]?key)|hmac|sign`

// credentials each match one, after a group that leads up to it.
var credentials = []*regexp.Regexp{
	regexp.MustCompile(`(?i)("(?:` + credentialName + `)"\s*:\s*")(?:[^"\\]|\\.)+`),           // in JSON
	regexp.MustCompile(`(?i)((?:^|[?&;]|\\u0026)(?:code|` + credentialName + `)=)[^&\s"\\]+`), // in a query or a form
	regexp.MustCompile(`(?i)(name="(?:code|` + credentialName + `)"\r\n\r\n)[^\r]+`),          // in a multipart form
	regexp.MustCompile(`()[0-9a-f]{64,}`),                                                     // the fakes' codes and tokens, anywhere
}

var (
	urlInText = regexp.MustCompile(`https?:(?:\\?/){2}(?:[^\s"\\]|\\/|\\u0026)+`)
	unescaped = strings.NewReplacer(`\/`, "/", `\u0026`, "&")
	// harmless is what a URL has beside a token: a word, an id, a time or a shop's name.
	harmless = regexp.MustCompile(`^(.{0,5}|\D{0,15}|\d{0,15}|[a-z]+([._-][a-z]+)+)$`)
)

// mask hides the credentials in a text, and the tokens of the app's URLs in it.
func (m *mall) mask(text string) string {
	text = urlInText.ReplaceAllStringFunc(text, func(link string) string {
		u, err := url.Parse(unescaped.Replace(link))
		if err != nil {
			return link
		}
		return m.tokensIn(u).hide(link)
	})
	for _, credential := range credentials {
		text = credential.ReplaceAllString(text, "${1}[secret]")
	}
	return text
}

// tokensIn returns nothing for a URL that is not the app's.
func (m *mall) tokensIn(u *url.URL) (tokens secrets) {
	if !sameOrigin(u, m.app) {
		return nil
	}
	for _, token := range tokensOf(u) {
		if !harmless.MatchString(string(token)) {
			tokens = append(tokens, token)
		}
	}
	return tokens[:min(len(tokens), maxTokens)]
}

// maxTokens keeps the time linear for a URL of very many parts.
const maxTokens = 50
