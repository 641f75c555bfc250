-- A booking starts as booked. It becomes scanned or voided, whichever comes first, and stays so.
-- Yours would also keep what goes on the label.
CREATE TABLE bookings (
	id     text PRIMARY KEY,
	number text UNIQUE,
	state  text NOT NULL CHECK (state IN ('booked', 'scanned', 'voided'))
);
