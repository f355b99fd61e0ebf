package site_test

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs/internal/site"
)

func TestOf(t *testing.T) {
	for address, want := range map[string]string{
		"192.0.2.1": "192.0.2.1/32", "::ffff:192.0.2.1": "192.0.2.1/32", "2001:db8:0:1ff::1%eth0": "2001:db8:0:100::/56",
	} {
		require.Equal(t, want, site.Of(netip.MustParseAddr(address)).String())
	}
	for _, address := range []netip.Addr{{}, netip.IPv6Loopback(), netip.MustParseAddr("::ffff:127.0.0.2")} {
		require.Zero(t, site.Of(address))
	}
}
