// Package site says who answers for a connection. Names are free, and addresses are not.
package site

import "net/netip"

// Of returns the IPv4 address or IPv6 /56 of a peer, and zero if it is on loopback or has no address.
func Of(address netip.Addr) netip.Prefix {
	if address = address.Unmap(); address.IsLoopback() {
		return netip.Prefix{}
	}
	site, _ := address.Prefix(min(56, address.BitLen())) // any address has so many bits
	return site
}
