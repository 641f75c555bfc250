package bench

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"path"
	"strconv"
)

// The baselines are what an app developer writes with net/http, crypto/hmac and
// encoding/json on tagged structs. They have no budget, pacing, retries or checks.

func baselineMAC(message []byte) []byte {
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write(message)
	return mac.Sum(nil)
}

func signedIn(header string, encode func([]byte) string) func(*http.Request, []byte) bool {
	return func(r *http.Request, body []byte) bool {
		return hmac.Equal([]byte(encode(baselineMAC(body))), []byte(r.Header.Get(header)))
	}
}

// baselineHandler verifies, decodes, sums the weight and encodes three rates.
func baselineHandler[Request, Rate any](verify func(*http.Request, []byte) bool, weigh func(*http.Request, *Request) (float64, bool), rate func(i int, heavy bool) Rate) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, 4<<20))
		if err != nil || verify != nil && !verify(r, body) {
			http.Error(w, "unauthorized", http.StatusUnauthorized)
			return
		}
		var req Request
		if err := json.Unmarshal(body, &req); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		grams, ok := weigh(r, &req)
		if !ok {
			http.Error(w, "unauthorized", http.StatusUnauthorized)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(struct {
			Rates []Rate `json:"rates"`
		}{[]Rate{rate(0, grams > heavy), rate(1, grams > heavy), rate(2, grams > heavy)}})
	})
}

type baselineAddress struct {
	Country      string `json:"country"`
	PostalCode   string `json:"postal_code"`
	Province     string `json:"province"`
	ProvinceCode string `json:"province_code"`
	City         string `json:"city"`
	Name         string `json:"name"`
	Address      string `json:"address"`
	Address1     string `json:"address1"`
	Address2     string `json:"address2"`
	Phone        string `json:"phone"`
}

type baselineLine struct {
	Name     string  `json:"name"`
	SKU      string  `json:"sku"`
	Quantity int     `json:"quantity"`
	Grams    float64 `json:"grams"`
}

func (l baselineLine) weight() float64 { return l.Grams * float64(l.Quantity) }

type baselineCart[Line interface{ weight() float64 }] struct {
	Origin      baselineAddress `json:"origin"`
	Destination baselineAddress `json:"destination"`
	Items       []Line          `json:"items"`
	Currency    string          `json:"currency"`
	Locale      string          `json:"locale"`
}

func (c *baselineCart[Line]) weight() (grams float64) {
	for i := range c.Items {
		grams += c.Items[i].weight()
	}
	return grams
}

type baselineRate struct {
	Name        string `json:"service_name"`
	Code        string `json:"service_code"`
	Price       string `json:"total_price"`
	Description string `json:"description"`
	Currency    string `json:"currency"`
}

func cents(i int, heavy bool) int {
	if heavy {
		return services[i].cents + 500
	}
	return services[i].cents
}

func subunitRate(i int, heavy bool) baselineRate {
	return baselineRate{services[i].name, services[i].code, strconv.Itoa(cents(i, heavy)), description, "USD"}
}

func majorUnits(cents int) string { return fmt.Sprintf("%d.%02d", cents/100, cents%100) }

type shopifyLine[ID any] struct {
	baselineLine
	Price              int64             `json:"price"`
	Vendor             string            `json:"vendor"`
	RequiresShipping   bool              `json:"requires_shipping"`
	Taxable            bool              `json:"taxable"`
	FulfillmentService string            `json:"fulfillment_service"`
	Properties         map[string]string `json:"properties"`
	ProductID          ID                `json:"product_id"`
	VariantID          ID                `json:"variant_id"`
}

func shopifyBaseline() http.Handler {
	type request struct {
		Rate baselineCart[shopifyLine[int64]] `json:"rate"`
	}
	weigh := func(_ *http.Request, req *request) (float64, bool) { return req.Rate.weight(), true }
	return baselineHandler(signedIn("X-Shopify-Hmac-Sha256", base64.StdEncoding.EncodeToString), weigh, subunitRate)
}

func launchMyStoreBaseline() http.Handler {
	type request struct {
		Rate baselineCart[shopifyLine[string]] `json:"rate"`
		Shop struct {
			Slug string `json:"domainSlug"`
		} `json:"shop"`
	}
	weigh := func(_ *http.Request, req *request) (float64, bool) { return req.Rate.weight(), true }
	return baselineHandler(signedIn("X-LMS-Signature", hex.EncodeToString), weigh, func(i int, heavy bool) baselineRate {
		return baselineRate{services[i].name, services[i].code, majorUnits(cents(i, heavy)), description, "USD"}
	})
}

type baselineMoney struct {
	Amount   json.Number `json:"amount"`
	Currency string      `json:"currency"`
}

type shoplineLine struct {
	baselineLine
	RequiresShipping bool   `json:"requires_shipping"`
	Taxable          bool   `json:"taxable"`
	ProductID        string `json:"product_id"`
	VariantID        string `json:"variant_id"`
	SellingPrice     struct {
		Presentment baselineMoney `json:"presentment_money"`
		Shop        baselineMoney `json:"shop_money"`
	} `json:"selling_price"`
}

func shoplineBaseline() http.Handler {
	weigh := func(_ *http.Request, req *baselineCart[shoplineLine]) (float64, bool) { return req.weight(), true }
	return baselineHandler(signedIn("X-Shopline-Hmac-Sha256", hex.EncodeToString), weigh, subunitRate)
}

type nuvemshopLine struct {
	baselineLine
	ID           int64       `json:"id"`
	ProductID    int64       `json:"product_id"`
	Price        json.Number `json:"price"`
	FreeShipping bool        `json:"free_shipping"`
	Dimensions   struct {
		Width  float64 `json:"width"`
		Height float64 `json:"height"`
		Depth  float64 `json:"depth"`
	} `json:"dimensions"`
}

func nuvemshopBaseline() http.Handler {
	type request struct {
		baselineCart[nuvemshopLine]
		StoreID int64 `json:"store_id"`
	}
	type rate struct {
		Name     string      `json:"name"`
		Code     string      `json:"code"`
		Price    json.Number `json:"price"`
		Currency string      `json:"currency"`
		Type     string      `json:"type"`
	}
	weigh := func(r *http.Request, req *request) (float64, bool) {
		token := hex.EncodeToString(baselineMAC([]byte("carrierkit rate callback of store " + strconv.FormatInt(req.StoreID, 10))))
		return req.weight(), hmac.Equal([]byte(token), []byte(path.Base(r.URL.Path)))
	}
	return baselineHandler(nil, weigh, func(i int, heavy bool) rate {
		return rate{services[i].name, services[i].code, json.Number(majorUnits(cents(i, heavy))), "USD", "ship"}
	})
}

// baselineFetch makes one authenticated call and decodes its reply.
func baselineFetch(ctx context.Context, client *http.Client, method, url string, body io.Reader, out any) error {
	req, err := http.NewRequestWithContext(ctx, method, url, body)
	if err != nil {
		return err
	}
	req.Header.Set("Authorization", "Bearer "+token)
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("User-Agent", userAgent)
	resp, err := client.Do(req)
	if err != nil {
		return err
	}
	defer func() { _ = resp.Body.Close() }()
	if resp.StatusCode != http.StatusOK {
		return fmt.Errorf("status %d", resp.StatusCode)
	}
	return json.NewDecoder(resp.Body).Decode(out)
}
