// Package carrierservicetest has the tests of package carrierservice. They run against
// the Shopify fake, whose GraphQL parser must stay out of the go.sum of that package's users.
package carrierservicetest
