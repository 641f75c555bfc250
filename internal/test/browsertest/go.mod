module github.com/carrierkit/carrierkit/internal/test/browsertest

go 1.26.0

require (
	github.com/carrierkit/carrierkit v0.0.0
	github.com/chromedp/chromedp v0.24.0
)

require (
	github.com/agnivade/levenshtein v1.2.2 // indirect
	github.com/chromedp/cdproto v0.160.1 // indirect
	github.com/go-json-experiment/json v1.27.2 // indirect
	github.com/google/go-querystring v1.2.0 // indirect
	github.com/govalues/decimal v0.1.36 // indirect
	github.com/hashicorp/go-cleanhttp v0.5.2 // indirect
	github.com/hashicorp/go-retryablehttp v0.7.8 // indirect
	github.com/vektah/gqlparser/v2 v2.5.64 // indirect
)

replace github.com/carrierkit/carrierkit => ../../..
