package netfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/internal/jsontext"
	"github.com/hbslib/go-hbs/segment"
)

// MaxBytes bounds a file. It has room for some 50,000 funds.
const MaxBytes = 8 << 20

const format = 1

// fields is the whole format. Every key that is consensus is required, so that no
// network depends on a release's defaults.
func (f *File) fields(version *int) object {
	return object{
		{key: "format", value: version},
		{key: "name", value: &f.Name},
		{key: "levels", value: &f.Levels},
		{key: "max_levels", value: &f.MaxLevels},
		{key: "start", value: (*moment)(&f.Start)},
		{key: "interval", value: (*duration)(&f.Interval)},
		{key: "window", value: &f.Window},
		{key: "work", value: (*hashes)(&f.Work)},
		{key: "pace", value: &f.Pace},
		{key: "last_pace", value: &f.LastPace},
		{key: "subsidy", value: (*coins)(&f.Emission.Initial)},
		{key: "halving", value: &f.Emission.Halving},
		{key: "maturity", value: &f.Maturity},
		{key: "payout_interval", value: &f.PayoutInterval},
		{key: "mint_levels", value: &f.MintLevels},
		{key: "dispute_depth", value: &f.DisputeDepth},
		{key: "max_weight", value: &f.MaxWeight},
		{key: "max_future", value: (*duration)(&f.MaxFuture)},
		{key: "funds", value: (*funds)(&f.Funds)},
		{key: "address_prefix", value: &f.AddressPrefix},
		{key: "mainnet", value: &f.Mainnet},
		{key: "fee_per_coin", value: (*coins)(&f.Tariff.PerBTC)},
		{key: "least_fee_per_kb", value: (*coins)((*segment.Satoshi)(&f.Tariff.Minimum))},
		{key: "seeds", value: &f.Seeds, optional: true},
	}
}

// Encode returns the text of a file whose [File.Rules] are sound.
func (f File) Encode() ([]byte, error) {
	if _, err := f.Rules(); err != nil {
		return nil, err
	}
	version := format
	f.Seeds = append([]string{}, f.Seeds...)
	text, err := json.MarshalIndent(f.fields(&version), "", "  ")
	return append(text, '\n'), err
}

// Decode returns a file's network and seeds, or [hbs.ErrParams] with what is wrong. The text
// is UTF-8, or UTF-16 with a byte order mark.
//
// It also reads the JSON of [hbs.Params], which has no seeds. Do not pass that through other
// tools: it has numbers that they round, which makes another network.
func Decode(text []byte) (rules *hbs.Rules, seeds []string, err error) {
	decoded, err := decode(text)
	if err != nil {
		return nil, nil, fmt.Errorf("%w: %w", hbs.ErrParams, err)
	}
	if decoded.params != nil {
		rules, err = hbs.NewRules(*decoded.params)
	} else {
		rules, err = decoded.file.Rules()
	}
	return rules, decoded.file.Seeds, err
}

// either has one of the two forms.
type either struct {
	file   File
	params *hbs.Params
}

func decode(text []byte) (d either, err error) {
	if len(text) > MaxBytes {
		return d, fmt.Errorf("the file has more than %d bytes", MaxBytes)
	}
	if text, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), text); err != nil {
		return d, err
	}
	var form struct{ Format, Tree json.RawMessage }
	var syntax *json.SyntaxError
	switch err := json.Unmarshal(text, &form); {
	case errors.As(err, &syntax):
		return d, fmt.Errorf("line %d is no JSON: %w", 1+bytes.Count(text[:max(0, syntax.Offset-1)], []byte("\n")), err)
	case form.Format == nil && form.Tree != nil:
		d.params = new(hbs.Params)
		return d, jsontext.Object(text, d.params)
	}
	version := format
	if json.Unmarshal(form.Format, &version) == nil && version != format { // a later one may have any keys
		return d, fmt.Errorf("the file has format %d, and this release reads only format %d", version, format)
	}
	err = d.file.fields(&version).decode(text)
	return d, err
}
