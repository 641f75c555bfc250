// Package browsertest drives the page of carrierkit shop in headless Chromium, against
// examples/server in another process. Nothing imports it, so the browser's driver
// reaches no user's go.sum. Without chromium on the PATH that test is skipped.
// Another runs carrierkit check against the same server.
package browsertest
