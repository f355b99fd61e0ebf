package address

import (
	"fmt"
	"net/url"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/internal/amount"
	"github.com/hbslib/go-hbs/segment"
)

const (
	scheme = "hbs"
	// maxRequest is about what the largest QR code holds.
	maxRequest = 3000
)

// A Request asks for a payment. Its text is a URI in the manner of BIP 21:
//
//	hbs:ADDRESS?amount=0.0002&label=Corner%20shop&message=Order%2017
type Request struct {
	Address Address         `json:"address"`
	Amount  segment.Satoshi `json:"amount,omitempty"`  // zero leaves it to the payer
	Label   string          `json:"label,omitempty"`   // who is paid
	Message string          `json:"message,omitempty"` // what for
}

// String returns the URI.
func (r Request) String() string {
	uri, separator := scheme+":"+r.Address.String(), "?"
	for _, field := range [][2]string{{"amount", formatAmount(r.Amount)}, {"label", r.Label}, {"message", r.Message}} {
		if field[1] != "" {
			uri += separator + field[0] + "=" + strings.ReplaceAll(url.QueryEscape(field[1]), "+", "%20")
			separator = "&"
		}
	}
	return uri
}

// ParseRequest reads whatever a payer is given: a URI, or an address alone. It passes over
// parameters that it does not know, unless their names start with "req-".
func ParseRequest(rules *hbs.Rules, text string) (Request, error) {
	if len(text) > maxRequest {
		return Request{}, fmt.Errorf("%w: a request of %d bytes, want at most %d", ErrInvalid, len(text), maxRequest)
	}
	var query string
	text = strings.TrimFunc(text, isWrapping)
	if found, rest, ok := strings.Cut(text, ":"); ok {
		if !strings.EqualFold(found, scheme) {
			return Request{}, fmt.Errorf("%w, or no request: the text starts with %.40q, want %q", ErrNetwork, found, scheme)
		}
		text, query, _ = strings.Cut(strings.TrimPrefix(rest, "//"), "?")
	}
	a, err := Parse(rules, text)
	if err != nil {
		return Request{}, err
	}
	r := Request{Address: a}
	if err := r.readQuery(query); err != nil {
		return Request{}, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	return r, nil
}

// isWrapping is true of what mail, web pages and editors put around a request, and a URI would escape.
func isWrapping(r rune) bool {
	return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) || strings.ContainsRune(`<>"“”`, r)
}

func (r *Request) readQuery(query string) error {
	given := make(map[string]bool)
	for field := range strings.SplitSeq(strings.ReplaceAll(query, "&amp;", "&"), "&") {
		name, escaped, _ := strings.Cut(field, "=")
		value, err := url.PathUnescape(escaped) // which leaves a plus sign alone
		switch name = strings.ToLower(name); {
		case strings.HasPrefix(name, "req-"):
			return fmt.Errorf("the request requires %.40q, which this wallet does not know", name)
		case name != "amount" && name != "label" && name != "message":
			continue
		case given[name]:
			return fmt.Errorf("the request gives its %s twice", name)
		case err != nil || !utf8.ValidString(value):
			return fmt.Errorf("the request's %s is not escaped UTF-8", name)
		case name == "label":
			r.Label = value
		case name == "message":
			r.Message = value
		default:
			if r.Amount, err = amount.Parse(value); err != nil {
				return err
			}
		}
		given[name] = true
	}
	return nil
}

func formatAmount(value segment.Satoshi) string {
	if value <= 0 {
		return ""
	}
	return amount.Format(value)
}
