package shopify

// Unstable is the version that has what no dated one has yet.
const Unstable = "unstable"

// Has reports whether the client's version is the given one or a later one.
// Versions sort as text, with Unstable last.
func (c *Client) Has(version string) bool { return c.Version >= version }

// AtLeast returns c if it has version, and otherwise a client for the same shop
// and rate limit on defaultVersion.
func (c *Client) AtLeast(version string) (*Client, error) {
	if c.Has(version) {
		return c, nil
	}
	return New(c.Shop, c.Token, defaultVersion, c.HTTP)
}
