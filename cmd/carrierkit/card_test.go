package main

import (
	"html"
	"strings"
	"testing"
)

const cardFile = `Acme's prices
Service;Service name;CEP;Weight to;Valor;Extra price;Extra step
std;Padrão <b>;01000-000 a 09999-999;0,5;R$ 13,32;;
std;Padrão <b>;01000-000 a 09999-999;30;R$ 13,32;2,10;0,5
exp;Expresso;01000-000 a 09999-999;1;R$ 25,00;;
exp;Expresso;20000-000 a 29999-999;1;R$ 35,00;;
`

func TestCardPricesTheDemoAndThePageExplainsIt(t *testing.T) {
	t.Parallel()
	file := tempFile(t, cardFile)
	shop, out := startShop(t, "-card", file, "-card-unit", "kg", "-card-column", "Valor=price", "-currency", "BRL", "-country", "BR", "-postal-code", "01310-100")
	has(t, out.String(), "read in BRL", "weights in kg")
	const cart = "checkout&currency=BRL&item=Mug&price=18.50&quantity=3&grams="
	onEachPlatform(t, func(t *testing.T, name string) {
		v := visit(t, shop, name)
		v.install()
		page := v.quote(cart + "400")
		lacks(t, page, "Padrão <b>")
		has(t, html.UnescapeString(page), `value="demo-std"`, "<b>17.52 BRL</b>",
			"Padrão <b>: 17.52 BRL for 1200 g ("+file+", line 4): price 13.32 BRL + extra weight 4.20 BRL",
			"Expresso: no rate for 1200 g ("+file+", line 5): the cart is above this band")
		v.do("place&code=demo-std&payment=paid")
		eventually(t, "the order ships", func() bool { return strings.Contains(v.page(), "<li>shipped</li>") })

		has(t, v.do(cart), "The app failed or declined", "items[0] has no weight")
		has(t, v.quote(cart+"400&postal_code=90000-000"), "The app has no rate", "no row covers the address")
	})
}

func TestACardWithFaultsPrintsThemAll(t *testing.T) {
	t.Parallel()
	file := tempFile(t, "postal,weight_to,price\n10001,500,7.200\n10002,heavy,5\n10003,500,\n")
	printed := exits(t, 1, "shop", "-addr", "127.0.0.1:0", "-card", file, "-country", "US")
	has(t, printed, file+`, line 2, column "price"`, "set -card-decimal\n", `line 3, column "weight_to"`, `line 4, column "price"`)
	has(t, exits(t, 1, "shop", "-addr", "127.0.0.1:0", "-card", file), "set -country")
	has(t, exits(t, 1, "shop", "-addr", "127.0.0.1:0", "-card", tempFile(t, "PK\x03\x04")), "save the sheet as CSV")
}

func TestCardFlagsAreChecked(t *testing.T) {
	t.Parallel()
	file := tempFile(t, "price\n5\n")
	for want, flags := range map[string][]string{
		"no such file":     {"-card", file + ".missing"},
		"cannot go with":   {"-card", file, "-app", refusing(t)},
		"need -card FILE":  {"-card-unit", "kg"},
		"g, kg or lb":      {"-card", file, "-card-unit", "oz"},
		"like Valor=price": {"-card", file, "-card-column", "Valor"},
		"must be . or ,":   {"-card", file, "-card-decimal", ";"},
	} {
		has(t, exits(t, 2, append([]string{"shop", "-addr", "127.0.0.1:0"}, flags...)...), want)
	}
}
