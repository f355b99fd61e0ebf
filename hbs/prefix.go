package hbs

import (
	"fmt"
	"strings"
)

// AddressPrefix returns that of the parameters. Their default is "hbs", or "thbs" unless
// [Params.Mainnet] is set, and four letters that follow from the genesis hash.
func (r *Rules) AddressPrefix() string {
	if r.params.AddressPrefix != "" {
		return r.params.AddressPrefix
	}
	const letters = "acdefghjkmnpqrstuvwxyz" // none looks like a digit
	prefix := []byte("thbs")
	if r.params.Mainnet {
		prefix = prefix[1:]
	}
	for _, b := range r.genesis[:4] {
		prefix = append(prefix, letters[int(b)%len(letters)])
	}
	return string(prefix)
}

func (p *Params) checkPrefix() error {
	const shortest, longest = 2, 16
	unfit := func(r rune) bool { return (r < 'a' || r > 'z') && (r < '0' || r > '9') }
	if n := len(p.AddressPrefix); n > 0 && (n < shortest || n > longest || strings.ContainsFunc(p.AddressPrefix, unfit)) {
		return fmt.Errorf("address prefix %.40q, want %d to %d lower-case letters and digits", p.AddressPrefix, shortest, longest)
	}
	return nil
}
