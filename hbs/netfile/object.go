package netfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// An object is a strict JSON object. Package json would take a key in any case, twice, or
// not at all, and tools differ in what they make of those.
type object []field

type field struct {
	key      string
	value    any // a pointer
	optional bool
}

func (o object) MarshalJSON() ([]byte, error) {
	members := make([]string, len(o))
	for i, f := range o {
		value, err := json.Marshal(f.value)
		if err != nil {
			return nil, err
		}
		members[i] = fmt.Sprintf("%q:%s", f.key, value)
	}
	return []byte("{" + strings.Join(members, ",") + "}"), nil
}

// decode takes valid JSON.
func (o object) decode(text []byte) error {
	decoder := json.NewDecoder(bytes.NewReader(text))
	if first, _ := decoder.Token(); first != json.Delim('{') {
		return fmt.Errorf("found %.40q, want an object in braces", text)
	}
	given := make([]bool, len(o))
	for decoder.More() {
		var value json.RawMessage
		key, err := decoder.Token()
		if err = errors.Join(err, decoder.Decode(&value)); err != nil {
			return err
		}
		i := slices.IndexFunc(o, func(f field) bool { return f.key == key })
		switch {
		case i < 0:
			return fmt.Errorf("unknown key %.40q, want one of %s", key, o.keys())
		case given[i]:
			return fmt.Errorf("key %q is given twice", key)
		}
		if err := o[i].decode(value); err != nil {
			return fmt.Errorf("key %q: %w", key, err)
		}
		given[i] = true
	}
	for i, f := range o {
		if !given[i] && !f.optional {
			return fmt.Errorf("key %q is missing", f.key)
		}
	}
	return nil
}

func (o object) keys() string {
	keys := make([]string, len(o))
	for i, f := range o {
		keys[i] = f.key
	}
	return strings.Join(keys, ", ")
}

func (f field) decode(value json.RawMessage) error {
	switch {
	case string(value) == "null" && !f.optional:
		return errors.New("found null, want a value")
	case !utf8.Valid(value): // a name would silently become another
		return errors.New("its text is not UTF-8")
	}
	err := json.Unmarshal(bytes.TrimSuffix(value, []byte(".0")), f.value) // as tools with only floats write a whole number
	if mismatch := new(json.UnmarshalTypeError); errors.As(err, &mismatch) {
		return fmt.Errorf("found %.40s, want %s", bytes.Join(bytes.Fields(value), []byte(" ")), wanted(f.value))
	}
	return err
}

func wanted(value any) string {
	switch value.(type) {
	case *int, *int64:
		return "a whole number in plain digits, without quotes"
	case *bool:
		return "true or false"
	case *[]string, *funds:
		return "a list in brackets"
	}
	return "text in quotes"
}
