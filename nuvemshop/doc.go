// Package nuvemshop connects a shipping app to Nuvemshop, also known as Tiendanube.
// Package carrierapp builds a whole app on it.
//
//   - [Callback] answers Nuvemshop's request for rates at checkout. That request is
//     not signed, so register the secret URL that [Callback.URL] returns.
//   - [Client] registers the carrier and its options, subscribes to webhooks, reads
//     orders, and ships and tracks their parcels.
//   - [Identity] tells whether a fulfillment order, the part of an order that leaves
//     from one place, chose your rate.
//   - [App] runs the OAuth install and stores the token.
//
// A carrier has one option for each of its services, and a rate shows only if an
// option has the same code. Package fakenuvemshop simulates the store in tests.
package nuvemshop
