package account_test

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcutil/psbt"
	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/keys"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// coldStorage takes two of the seeds 11, 12 and 13.
func coldStorage(rules *hbs.Rules) keys.Descriptor {
	return ct.Must(keys.Multisig(2, seedOf(rules, 11).Cosigner(), seedOf(rules, 12).Cosigner(), seedOf(rules, 13).Cosigner()))
}

func watching(d ...keys.Descriptor) func(*account.Config) {
	return func(c *account.Config) { c.Descriptors = d }
}

// edited returns a PSBT after a change.
func edited(text string, edit func(*psbt.Packet)) string {
	packet := ct.Must(psbt.NewFromRawBytes(strings.NewReader(text), true))
	edit(packet)
	return ct.Must(packet.B64Encode())
}

func TestTwoOfThreeFromEndToEnd(t *testing.T) {
	w := newWorld(t, gift{1, 3, btc})
	alice := w.user(1)
	cold := w.user(9, watching(ct.Must(keys.ParseDescriptor(coldStorage(w.Rules()).String())))).onBranch()
	alice.pay(cold.payee(btc/5), cold.payee(btc/5))
	w.rounds(2)

	var q account.Quote // which waits on disk while the signers are away
	require.NoError(t, json.Unmarshal(ct.Must(json.Marshal(ct.Must(cold.Quote(defaults, alice.payee(btc/4))))), &q))
	unsigned := ct.Must(cold.PSBTs(q))[0]
	cold.restart()
	var signed []string
	for _, number := range []byte{13, 11, 12} {
		signed = append(signed, ct.Must(seedOf(w.Rules(), number).Sign(unsigned)))
	}
	_, err := cold.Send(q, signed[0], signed[0])
	require.ErrorIs(t, err, account.ErrSignature)
	require.ErrorContains(t, err, "1 of 2 signatures")
	_, err = cold.Sign(q, seedOf(w.Rules(), 11), alice.seed)
	require.ErrorContains(t, err, "signer 2")
	require.Empty(t, cold.Waiting())

	w.queue(ct.Must(cold.Send(q, signed...))...)
	_, err = cold.Send(q, signed...)
	require.ErrorIs(t, err, account.ErrStale)
	w.rounds(2)
	require.Equal(t, 2*btc/5-btc/4-q.Fee, cold.Balance().Spendable)
	cold.audit()
	alice.audit()
}

func TestAPSBTShowsWhichOutputIsChange(t *testing.T) {
	w := newWorld(t, gift{1, 7, 50_000})
	alice := w.user(1)
	q := ct.Must(alice.Quote(defaults, w.user(2).payee(1000)))
	const h = 1 << 31
	finalised := edited(ct.Must(alice.seed.Sign(ct.Must(alice.PSBTs(q))[0])), func(p *psbt.Packet) {
		require.Equal(t, []uint32{h + 86, h + 1, h, 0, 0}, p.Inputs[0].TaprootBip32Derivation[0].Bip32Path)
		require.Empty(t, p.Outputs[0].TaprootBip32Derivation)
		require.Equal(t, []uint32{h + 86, h + 1, h, 1, 0}, p.Outputs[1].TaprootBip32Derivation[0].Bip32Path)
		require.NoError(t, psbt.MaybeFinalizeAll(p))
	})
	require.Equal(t, q.Parts[0].Tx.ID(), w.queue(ct.Must(alice.Send(q, finalised))...)[0].ID())
}

func TestASignerThatChangesAPaymentIsToldWhy(t *testing.T) {
	w := newWorld(t, gift{1, 7, 50_000})
	alice := w.user(1)
	q := ct.Must(alice.Quote(defaults, w.user(2).payee(1000)))
	unsigned := ct.Must(alice.PSBTs(q))[0]
	for reason, edit := range map[string]func(*wire.MsgTx){
		"reordered the outputs, but the marker must stay last": func(tx *wire.MsgTx) {
			slices.SortFunc(tx.TxOut, func(o, p *wire.TxOut) int { return cmp.Compare(o.Value, p.Value) })
		},
		"names each coin's shard by its place": func(tx *wire.MsgTx) { slices.Reverse(tx.TxOut[:2]) },
		"changed an output":                    func(tx *wire.MsgTx) { tx.TxOut[1].Value-- },
		"lock time":                            func(tx *wire.MsgTx) { tx.LockTime++ },
		"another quote":                        func(tx *wire.MsgTx) { tx.TxIn[0].PreviousOutPoint.Index++ },
	} {
		_, err := alice.Send(q, ct.Must(alice.seed.Sign(edited(unsigned, func(p *psbt.Packet) { edit(p.UnsignedTx) }))))
		require.ErrorIs(t, err, account.ErrSignature)
		require.ErrorContains(t, err, reason)
	}
	for _, text := range []string{"", unsigned, edited(ct.Must(alice.seed.Sign(unsigned)), func(p *psbt.Packet) { p.Inputs[0].TaprootKeySpendSig[40]++ })} {
		_, err := alice.Send(q, text)
		require.ErrorIs(t, err, account.ErrSignature)
	}
	require.Equal(t, account.Balance{Spendable: 50_000}, alice.Balance())
}

func TestALoneKeyPaysButMustSignForAllOutputs(t *testing.T) {
	w, secret := newWorld(t, gift{1, 7, 50_000}), [32]byte{1}
	seed := ct.Must(keys.FromSecret(secret))
	alice, lone := w.user(1), w.user(9, watching(seed.Descriptors()...))
	require.Equal(t, lone.payee(0), lone.payee(0))
	_, err := lone.NewInvoice(address.Request{})
	require.ErrorIs(t, err, account.ErrPayment)
	alice.pay(lone.payee(20_000))
	w.rounds(2)

	q := ct.Must(lone.Quote(defaults, alice.payee(5000)))
	_, err = lone.Send(q, edited(ct.Must(lone.PSBTs(q))[0], func(p *psbt.Packet) {
		key, public := btcec.PrivKeyFromBytes(secret[:])
		coin := p.Inputs[0].WitnessUtxo
		hashes := txscript.NewTxSigHashes(p.UnsignedTx, txscript.NewCannedPrevOutputFetcher(coin.PkScript, coin.Value))
		signature := ct.Must(txscript.RawTxInWitnessSignature(p.UnsignedTx, hashes, 0, coin.Value, coin.PkScript, txscript.SigHashSingle, key))
		p.Inputs[0].FinalScriptWitness = slices.Concat([]byte{2, byte(len(signature))}, signature, []byte{33}, public.SerializeCompressed())
	}))
	require.ErrorContains(t, err, "does not cover the whole transaction")

	lone.seed = seed
	lone.send(q, nil)
	w.rounds(2)
	lone.audit()
}

func TestAWitnessOfEndlessItemsIsRefused(t *testing.T) {
	w := newWorld(t, gift{1, 7, 50_000})
	alice := w.user(1)
	q := ct.Must(alice.Quote(defaults, w.user(2).payee(1000)))
	_, err := alice.Send(q, edited(ct.Must(alice.PSBTs(q))[0], func(p *psbt.Packet) {
		p.Inputs[0].FinalScriptWitness = slices.Repeat([]byte{0xff}, 9)
	}))
	require.ErrorIs(t, err, account.ErrSignature)
}

func TestAQuoteMustSayWhatItsTransactionsDo(t *testing.T) {
	w := newWorld(t, gift{1, 7, 50_000}, gift{1, 7, 50_000})
	alice, bob := w.user(1), w.user(2)
	waiting, to := alice.pay(bob.payee(49_000)).Parts[0].Tx.ID(), bob.payee(1000)
	stray := to
	stray.Address = ct.Must(address.New(w.Rules(), to.Address.Script(), alice.Branch()))
	for name, edit := range map[string]func(*account.Quote){
		"payee":       func(q *account.Quote) { q.Parts[0].To[0] = bob.payee(1000) },
		"no payee":    func(q *account.Quote) { q.Parts[0].To, q.Amount = nil, 0 },
		"home":        func(q *account.Quote) { q.Parts[0].Tx = ct.Must(alice.Quote(defaults, stray)).Parts[0].Tx },
		"amount":      func(q *account.Quote) { q.Amount-- },
		"fee":         func(q *account.Quote) { q.Fee, q.Parts[0].Fee = 1, 1 },
		"replacement": func(q *account.Quote) { q.Replaces = waiting },
		"transaction": func(q *account.Quote) { q.Parts[0].Tx = nil },
	} {
		q := ct.Must(alice.Quote(defaults, to))
		edit(&q)
		_, err := alice.PSBTs(q)
		assert.ErrorIs(t, err, account.ErrPayment, name)
	}
}
