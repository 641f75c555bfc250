package main

import (
	"context"
	"crypto/sha256"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"

	"github.com/carrierkit/carrierkit/carrierapp"
)

// A booking starts as booked. It becomes scanned or voided, whichever comes first, and stays so.
// Yours would also keep what goes on the label.
const schema = `CREATE TABLE IF NOT EXISTS bookings (
	id     text PRIMARY KEY,
	number text UNIQUE,
	state  text NOT NULL CHECK (state IN ('booked', 'scanned', 'voided'))
)`

// migrate makes River's tables and ours. Copies that start together take turns.
func migrate(ctx context.Context, db *pgxpool.Pool) error {
	migrator, err := rivermigrate.New(riverpgxv5.New(db), nil)
	if err != nil {
		return err
	}
	return pgx.BeginFunc(ctx, db, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtext('acme migrations')); `+schema); err != nil {
			return err
		}
		_, err := migrator.Migrate(ctx, rivermigrate.DirectionUp, nil)
		return err
	})
}

// book may be called again, even after void. Only the first call for an ID changes anything.
func (c *carrier) book(ctx context.Context, b *carrierapp.Booking) error {
	number := fmt.Sprintf("AP%.8X", sha256.Sum256([]byte(b.ID))) // the hash's first 8 bytes
	_, err := c.db.Exec(ctx, `INSERT INTO bookings VALUES ($1, $2, 'booked') ON CONFLICT DO NOTHING`, b.ID, number)
	return err
}

// void makes the depot refuse the label, unless the box is already on its way.
// It stores an ID that book has not, so that a late book cannot revive it.
func (c *carrier) void(ctx context.Context, w *carrierapp.Withdrawal) error {
	voided, err := c.db.Exec(ctx, `
		INSERT INTO bookings VALUES ($1, NULL, 'voided')
		ON CONFLICT (id) DO UPDATE SET state = 'voided' WHERE bookings.state <> 'scanned'`, w.ID)
	if err == nil && voided.RowsAffected() == 0 {
		return carrierapp.ErrTooLate
	}
	return err
}
