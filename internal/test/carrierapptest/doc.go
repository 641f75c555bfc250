// Package carrierapptest has the tests of package carrierapp. They run against
// the Shopify fake, whose GraphQL parser must stay out of the go.sum of that package's users.
package carrierapptest
