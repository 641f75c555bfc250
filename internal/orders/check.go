package orders

import (
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/valid"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// CheckLines refuses lines that would ship something other than what was meant.
func CheckLines(lines []ship.Quantity) error {
	if lines != nil && len(lines) == 0 {
		return errors.New("the field Lines is empty, which the platform would take for everything; leave it nil to ship everything")
	}
	seen := make(map[carrierkit.ID]bool, len(lines))
	for i, line := range lines {
		switch {
		case line.LineID == "":
			return fmt.Errorf("Lines[%d].LineID is required", i)
		case !utf8.ValidString(string(line.LineID)):
			return fmt.Errorf("Lines[%d].LineID is not UTF-8", i)
		case line.Quantity < 1:
			return fmt.Errorf("Lines[%d].Quantity is %d, and must be at least 1", i, line.Quantity)
		case seen[line.LineID]:
			return fmt.Errorf("each line may come once, and Lines[%d] repeats line %.60q", i, line.LineID)
		}
		seen[line.LineID] = true
	}
	return nil
}

// CheckTracking refuses more than most entries, or one that a buyer cannot use.
func CheckTracking(tracking []ship.Tracking, most int) error {
	if len(tracking) > most {
		return fmt.Errorf("there are %d entries in Tracking, and the platform takes at most %d", len(tracking), most)
	}
	for i, t := range tracking {
		if err := CheckOneTracking(fmt.Sprintf("Tracking[%d]", i), t); err != nil {
			return err
		}
	}
	return nil
}

// CheckOneTracking refuses tracking that a buyer cannot use.
func CheckOneTracking(field string, t ship.Tracking) error {
	err := errors.Join(valid.Text(field+".Number", t.Number), valid.UTF8(field+".Company", t.Company))
	if err == nil && t.URL != "" {
		err = valid.URL(field+".URL", t.URL, false)
	}
	return err
}

// RequireTracking refuses an update that would erase a fulfillment's tracking.
func RequireTracking(tracking []ship.Tracking) error {
	if len(tracking) == 0 {
		return errors.New("an entry in Tracking is required")
	}
	return nil
}

// CheckEvent refuses a tracking event without a status, or off the globe.
func CheckEvent(status string, at *quote.Coordinates) error {
	if at != nil && !callback.OnEarth(*at) {
		return errors.New("Coordinates are not degrees of latitude and longitude")
	}
	return valid.Text("Status", status)
}

// CheckOrderID refuses an OrderID that could not go into a path.
func CheckOrderID(id carrierkit.ID) error {
	if err := transport.CheckID(id); err != nil {
		return fmt.Errorf("OrderID: %w", err)
	}
	return nil
}

// CheckRef says which of a fulfillment's two ids could not go into a path.
func CheckRef(ref ship.Ref) error {
	if err := CheckOrderID(ref.OrderID); err != nil {
		return fmt.Errorf("Ref.%w", err)
	}
	if err := transport.CheckID(ref.FulfillmentID); err != nil {
		return fmt.Errorf("Ref.FulfillmentID: %w", err)
	}
	return nil
}
