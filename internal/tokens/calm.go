package tokens

import "time"

const (
	firstCalm = time.Minute
	lastCalm  = 10 * time.Minute
)

// calm is a time in which a 401 causes no refresh, after a refresh that did not cure one. The
// token is then not at fault, and each further rotation would only risk the refresh token.
type calm struct {
	remedy string        // the access token that this process got because of a 401
	length time.Duration // doubles while remedies are rejected too
	until  time.Time
}

func (c *calm) holds(now time.Time) bool { return now.Before(c.until) }

func (c *calm) end() { c.until = time.Time{} }

// noteRejected begins a calm if the token was the remedy.
func (c *calm) noteRejected(token string, now time.Time) {
	if token != c.remedy {
		return
	}
	if now.Sub(c.until) > lastCalm {
		c.length = 0
	}
	c.length = min(max(2*c.length, firstCalm), lastCalm)
	c.until = now.Add(c.length)
	c.remedy = ""
}
