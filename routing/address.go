package routing

import (
	"fmt"
	"net/netip"
)

// IPv6 ranges whose addresses stand for an IPv4 address.
var (
	sixToFour = netip.MustParsePrefix("2002::/16")    // RFC 3056
	nat64     = netip.MustParsePrefix("64:ff9b::/96") // RFC 6052
)

// rangeOf returns the range that an address counts against, or the zero Prefix
// if it is exempt.
func (c *TableConfig) rangeOf(addr netip.Addr) (netip.Prefix, error) {
	addr = addr.WithZone("").Unmap()
	if c.AllowLocal && (!addr.IsValid() || addr.IsLoopback() || addr.IsPrivate() || addr.IsLinkLocalUnicast()) {
		return netip.Prefix{}, nil
	}
	if !addr.IsValid() || addr.IsUnspecified() || addr.IsMulticast() {
		return netip.Prefix{}, fmt.Errorf("%w: peer address is %v, want a unicast address", ErrArgument, addr)
	}
	// An IPv4 range must not get a new allowance for each way to write it.
	switch raw := addr.As16(); {
	case sixToFour.Contains(addr):
		addr = netip.AddrFrom4([4]byte(raw[2:6]))
	case nat64.Contains(addr):
		addr = netip.AddrFrom4([4]byte(raw[12:]))
	}
	if addr.Is4() {
		return addr.Prefix(c.IPv4Bits)
	}
	return addr.Prefix(c.IPv6Bits)
}
