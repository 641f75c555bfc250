package callback

import "github.com/carrierkit/carrierkit/quote"

// personalData is what is removed from a Quoter's error, which often quotes the buyer's details.
func personalData(req *quote.Request) [20]string {
	to := &req.Destination
	var customer quote.Customer
	if req.Customer != nil {
		customer = *req.Customer
	}
	return [...]string{
		to.Name, to.Company, to.TaxID, to.Address1, to.Address2, to.Address3, to.Number, to.Floor, to.Reference, to.BetweenStreets,
		to.StoreName, to.Neighborhood, to.Locality, to.City, to.PostalCode, to.Phone, to.Fax, to.Email, customer.Email, customer.Phone,
	}
}
