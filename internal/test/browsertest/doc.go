// Package browsertest drives the page of carrierkit shop in headless Chromium, against
// examples/server in another process. It is a module of its own, so that the SDK does not
// require the browser's driver. Without chromium on the PATH that test is skipped.
// Another runs carrierkit check against the same server.
package browsertest
