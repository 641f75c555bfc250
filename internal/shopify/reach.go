package shopify

import "time"

// APIWindow is how far back an app without read_all_orders sees.
const APIWindow = 60 * 24 * time.Hour
