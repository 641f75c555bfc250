package sim_test

import (
	"math"
	"strconv"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

func TestFieldsAreStrict(t *testing.T) {
	f, err := sim.ParseFields([]byte(`{"Name":"x","n":1.5,"id":12345678901234567890123,"price":"-1","on":"true","list":[{"a":1},2],"cur":"usd"}`))
	simtest.OK(t, err)
	f.Require("name")
	f.Int("n")
	f.Amount("price")
	f.Bool("on", false)
	f.Objects("list")[0].String("a")
	f.Currency("cur")
	simtest.Equal(t, f.Text("id"), "12345678901234567890123")
	simtest.Equal(t, sim.Map(f.Problems(), func(p sim.Problem) string { return p.Path }), []string{"name", "n", "price", "on", "list.1", "list.0.a", "cur"})
	for _, body := range []string{``, `[]`, `null`, `{} {}`, `{"rates":null}`, `{"rates":{}}`, `{"rates":[1]}`} {
		if _, err := sim.Rates([]byte(body)); err == nil {
			t.Errorf("%q was read as a list of rates", body)
		}
	}
}

func TestNewCartRefusesWhatNoShopSends(t *testing.T) {
	for cause, spoil := range map[string]func(*quote.Request){
		"no items":      func(c *quote.Request) { c.Items = nil },
		"item 1: its q": func(c *quote.Request) { c.Items[1].Quantity = 0 },
		"NaN":           func(c *quote.Request) { c.Items[0].Grams = math.NaN() },
		"dollars":       func(c *quote.Request) { c.Currency = "dollars" },
		"now has 1":     func(c *quote.Request) { c.Items = c.Items[:1] },
	} {
		cart := simtest.Cart("several origins")
		spoil(&cart)
		_, err := sim.NewCart(cart, "USD")
		simtest.Fails(t, err, cause)
	}
}

func TestShipChangesNothingOnAnError(t *testing.T) {
	cart, err := sim.NewCart(simtest.Cart("gift card"), "USD")
	simtest.OK(t, err)
	n := 0
	o := sim.NewOrder[int, int]("o", cart, fake.Rate{}, fake.OrderOptions{}, ship.Paid, func() carrierkit.ID { n++; return carrierkit.ID(strconv.Itoa(n)) })
	o.AddPart("p", sim.Location{}, "")
	o.FillFromOrigin(0, func(line carrierkit.ID) carrierkit.ID { return "p" + line })
	_, err = o.Ship("s", []fake.Line{{ID: "1", Quantity: 2}, {ID: "1", Quantity: 1}})
	simtest.Fails(t, err, "0 left")
	_, err = o.Ship("s", []fake.Line{{ID: "9", Quantity: 1}})
	simtest.Fails(t, err, "no line")
	simtest.Equal(t, o.Status(), fake.Unshipped)
	_, err = o.Ship("s", []fake.Line{{ID: "1", Quantity: 2}, {ID: "2", Quantity: 1}})
	simtest.OK(t, err)
	simtest.Equal(t, o.Status(), fake.Shipped) // the gift card needs no shipping
}
