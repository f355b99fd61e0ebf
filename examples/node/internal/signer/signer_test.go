package signer_test

import (
	"testing"

	"github.com/btcsuite/btcd/btcutil/psbt"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/signer"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/keys"
	"github.com/hbslib/go-hbs/shard"
)

func TestOnlyThePaymentThatWasAskedForIsSigned(t *testing.T) {
	rules := nt.Must(nt.HomeSpec().Rules())
	seed := nt.Must(keys.FromWords(rules, nt.Must(keys.Words(make([]byte, 16))), ""))
	own, change := seed.Descriptors()[0], keys.Path{Change: true, Index: 500}
	payee := account.Payee{Address: nt.Must(address.New(rules, nt.Wallet(2).Script(), nt.At(2, 3))), Amount: 1000}
	type plan struct {
		paid, change int64
		home         shard.Position
		changeTo     []byte
	}
	sign := func(spoil func(*plan)) error {
		p := plan{1000, 8900, nt.At(1, 1), nt.Must(own.Script(change))}
		spoil(&p)
		marker := hbs.ShardMarker{Network: rules.Network(), Homes: []hbs.Home{{Position: p.home, Toll: 40}, {}}}
		outputs := []*wire.TxOut{wire.NewTxOut(p.paid, payee.Address.Script()), wire.NewTxOut(p.change, p.changeTo), nt.Must(marker.Output())}
		packet := nt.Must(psbt.New([]*wire.OutPoint{{Index: 1}}, outputs, 2, 0, []uint32{0}))
		packet.Inputs[0] = nt.Must(own.Input(keys.Path{}, 10_000))
		packet.Outputs[1].TaprootBip32Derivation = nt.Must(own.Input(change, 1)).TaprootBip32Derivation
		_, err := signer.Sign(rules, seed, []string{nt.Must(packet.B64Encode())}, payee, 100)
		return err
	}
	require.NoError(t, sign(func(*plan) {}))
	require.ErrorContains(t, sign(func(p *plan) { p.change-- }), "for a fee of 0.00000101")
	require.ErrorContains(t, sign(func(p *plan) { p.paid, p.change = 999, 8901 }), "pays 0.00000999")
	require.ErrorContains(t, sign(func(p *plan) { p.paid, p.change = 1001, 8899 }), "neither the payee")
	require.ErrorContains(t, sign(func(p *plan) { p.home = nt.At(1, 0) }), "neither the payee")
	require.ErrorContains(t, sign(func(p *plan) { p.changeTo = nt.Wallet(3).Script() }), "neither the payee")
}

func TestARaiseMustKeepItsPayeeAndCoins(t *testing.T) {
	rules := nt.Must(nt.HomeSpec().Rules())
	payee := account.Payee{Address: nt.Must(address.New(rules, nt.Wallet(2).Script(), nt.At(2, 3))), Amount: 1000}
	marker := hbs.ShardMarker{Network: rules.Network(), Homes: []hbs.Home{{Position: nt.At(1, 1), Toll: 40}}}
	spending := func(index uint32) *psbt.Packet {
		return nt.Must(psbt.New([]*wire.OutPoint{{Index: index}}, []*wire.TxOut{wire.NewTxOut(1000, payee.Address.Script()), nt.Must(marker.Output())}, 2, 0, []uint32{0}))
	}
	old, other := nt.Must(hbs.NewTx(spending(1).UnsignedTx)), nt.Must(hbs.NewTx(spending(2).UnsignedTx))
	raise := func(shown *hbs.Tx, index uint32, all bool, to account.Payee) error {
		quote := account.Quote{Parts: []account.Part{{To: []account.Payee{to}}}, Fee: 100, All: all}
		_, err := signer.Raised(rules, old.ID(), shown, quote, []string{nt.Must(spending(index).B64Encode())})
		return err
	}
	less, thief := account.Payee{Address: payee.Address, Amount: 950}, payee
	thief.Address = nt.Must(address.New(rules, nt.Wallet(3).Script(), nt.At(2, 3)))
	require.NoError(t, raise(old, 1, false, payee))
	require.NoError(t, raise(old, 1, true, less))
	require.ErrorContains(t, raise(old, 1, false, less), "another payee or amount")
	require.ErrorContains(t, raise(old, 1, false, thief), "another payee or amount")
	require.ErrorContains(t, raise(old, 2, false, payee), "both could be mined")
	require.ErrorContains(t, raise(other, 2, false, payee), "not for that payment")
}
