package netfile

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/hbslib/go-hbs/internal/amount"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
)

// digits returns a JSON string, or a number as a tool would pass it on: through a float.
// That tells all amounts apart, and all whole numbers below 2^53.
func digits(value []byte) (text string, err error) {
	var number float64
	if json.Unmarshal(value, &number) != nil {
		err = json.Unmarshal(value, &text)
		return text, err
	}
	if number >= 1<<53 {
		return "", fmt.Errorf("tools round a number as large as %.40s, so put it in quotes", value)
	}
	return strconv.FormatFloat(number, 'f', -1, 64), nil
}

type coins segment.Satoshi

func (c *coins) MarshalText() ([]byte, error) { return []byte(amount.Format(segment.Satoshi(*c))), nil }

func (c *coins) UnmarshalJSON(value []byte) error {
	text, err := digits(value)
	if err == nil {
		*(*segment.Satoshi)(c), err = amount.Parse(text)
	}
	return err
}

type hashes pow.Work

func (h *hashes) MarshalText() ([]byte, error) { return pow.Work(*h).MarshalText() }

func (h *hashes) UnmarshalJSON(value []byte) error {
	text, err := digits(value)
	if err != nil {
		return err
	}
	return (*pow.Work)(h).UnmarshalText([]byte(text))
}

type duration time.Duration

// MarshalText writes "10m" for "10m0s".
func (d *duration) MarshalText() ([]byte, error) {
	return []byte(strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(time.Duration(*d).String())), nil
}

func (d *duration) UnmarshalJSON(value []byte) error {
	text, _ := digits(value)
	parsed, err := time.ParseDuration(text)
	if *d = duration(parsed); err != nil {
		return fmt.Errorf(`found %.40s, want a time with its unit, such as "30s", "10m" or "2h"`, value)
	}
	return nil
}

type moment time.Time

func (m *moment) MarshalText() ([]byte, error) { return time.Time(*m).UTC().MarshalText() }

func (m *moment) UnmarshalText(text []byte) error {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700"} {
		if parsed, err := time.Parse(layout, strings.Replace(string(text), " ", "T", 1)); err == nil {
			*m = moment(parsed.UTC())
			return nil
		}
	}
	return fmt.Errorf(`found %.40q, want a date and time with its zone, such as "2027-01-31T12:00:00Z"`, text)
}

type funds []Fund

func (f *Fund) fields() object {
	return object{{key: "address", value: &f.Address}, {key: "amount", value: (*coins)(&f.Amount)}}
}

func (all *funds) MarshalJSON() ([]byte, error) {
	objects := make([]object, len(*all))
	for i := range objects {
		objects[i] = (*all)[i].fields()
	}
	return json.Marshal(objects)
}

func (all *funds) UnmarshalJSON(value []byte) error {
	var texts []json.RawMessage
	if err := json.Unmarshal(value, &texts); err != nil {
		return err
	}
	*all = make(funds, len(texts))
	for i, text := range texts {
		if err := (*all)[i].fields().decode(text); err != nil {
			return fmt.Errorf("fund %d: %w", i+1, err)
		}
	}
	return nil
}
