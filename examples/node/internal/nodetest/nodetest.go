// Package nodetest has what the tests of several packages share.
package nodetest

import (
	"context"
	"log/slog"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/examples/node/internal/metrics"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/examples/node/internal/work"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/hbs/netfile"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// Patience is how long a test waits for anything. It allows for a busy machine.
const Patience = 3 * time.Minute

// Quiet is a log that goes nowhere.
var Quiet = slog.New(slog.DiscardHandler)

// Must panics on an error.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Context ends with the test, or its patience.
func Context(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	t.Cleanup(cancel)
	return ctx
}

// At returns a position.
func At(level, index int) shard.Position { return shard.Position{Level: level, Index: index} }

// Spec returns three levels whose blocks take next to no work.
func Spec(structure hbs.Structure) testnet.Spec {
	return testnet.Spec{Structure: structure, Levels: 3, Interval: 1, Work: 1 << 12}
}

// HomeSpec is the merged [Spec] under the home-shard rule.
func HomeSpec() testnet.Spec {
	spec := Spec(hbs.Merged)
	spec.Spend = testnet.HomeShard
	return spec
}

// IdleSpec returns a launched network of 24 levels. Three are open, and of those only the root
// mints. The faucet's key has a coin in shard 2/0.
func IdleSpec() testnet.Spec {
	f := netfile.New("idle", 3, 24, time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC), 10*time.Minute)
	f.Work, f.MintLevels = pow.NewWork(1<<14), 1
	f.Funds = []netfile.Fund{{Address: Must(address.New(Must(f.Rules()), testnet.Faucet().Script(), At(2, 0))), Amount: segment.BTC}}
	return Must(testnet.FromFile(Must(f.Encode())))
}

// Transfer returns a payment from the first faucet coin in a shard, under the home-shard rule.
func Transfer(rules *hbs.Rules, in shard.Position, to ...testnet.Payee) *hbs.Tx {
	coins := rules.Params().Genesis.Coins
	from := coins[slices.IndexFunc(coins, func(coin hbs.Coin) bool { return rules.Home(coin) == in })]
	return Must(testnet.Transfer{Key: testnet.FaucetKey(), From: from, To: to}.Sign(rules))
}

// Ledger returns an empty ledger in memory.
func Ledger(spec testnet.Spec, hold shard.Position) *ledger.Ledger {
	return Must(ledger.Open(ledger.Config{Rules: Must(spec.Rules()), Hold: hold, Storage: new(chain.Memory), Log: Quiet, Metrics: metrics.New()}))
}

// Wallet returns a wallet that only its number decides.
func Wallet(number byte) *wallet.Wallet { return Must(wallet.New([32]byte{31: number})) }

// Source returns one that adds its blocks to a ledger.
func Source(l *ledger.Ledger) *work.Source {
	return &work.Source{Ledger: l, Synced: l.Synced, Mined: func(e mining.Earnings) error {
		l.Raise(e)
		for _, b := range e.Blocks {
			if _, err := l.AddBlock(b); err != nil {
				return err
			}
		}
		return nil
	}}
}

// Template returns the next block of a shard, for wallet 1.
func Template(l *ledger.Ledger, p shard.Position) *hbs.Block {
	return Must(Source(l).Job(p, Wallet(1).Script())).Drafts[0]
}

// Solve finds a template's nonce.
func Solve(b *hbs.Block) *hbs.Block {
	solved, _, err := mining.Solve(context.Background(), b, pow.Options{Workers: 1})
	return Must(solved, err)
}

// Mine adds a block to each of these shards in turn, for wallet 1.
func Mine(t testing.TB, l *ledger.Ledger, shards ...shard.Position) (blocks []*hbs.Block) {
	t.Helper()
	for _, p := range shards {
		b := Solve(Template(l, p))
		_, err := l.AddBlock(b)
		require.NoError(t, err)
		blocks = append(blocks, b)
	}
	return blocks
}

// Home returns the shard in which a coin is spent.
func Home(rules *hbs.Rules, coin hbs.Coin) shard.Position {
	return rules.Home(coin)
}

// Trace reports on a transaction of a ledger's own shards.
func Trace(l *ledger.Ledger, tx *hbs.Tx) peer.Payment {
	return Must(l.Payment(context.Background(), tx.ID()))
}

// Coins returns those of a script that a ledger knows by itself, queued ones last.
func Coins(l *ledger.Ledger, script []byte) []peer.Coin {
	funds := Must(l.Funds(context.Background(), script))
	return append(funds.Coins, funds.Queued...)
}

// Pay returns a payment in one shard from its nth faucet coin, which makes a
// coin of about this value that is spent in another.
func Pay(rules *hbs.Rules, in shard.Position, nth int, to *wallet.Wallet, value segment.Satoshi, spentIn shard.Position) *hbs.Tx {
	var coins []hbs.Coin
	for _, coin := range rules.Params().Genesis.Coins {
		if Home(rules, coin) == in {
			coins = append(coins, coin)
		}
	}
	for ; ; value++ {
		tx := Must(testnet.Faucet().Pay(rules.FirstRound(), wallet.Payment{
			From: coins[nth : nth+1], To: []wallet.Output{{Script: to.Script(), Value: value, Home: wallet.At(spentIn.Level)}},
			Level: wallet.At(in.Level), ChangeHome: wallet.At(in.Level), Rate: 100_000,
		}))
		if Home(rules, tx.Coins()[0]) == spentIn {
			return tx
		}
	}
}

// InVirtualTime runs a test with [synctest.Test], at a date after the networks' genesis.
func InVirtualTime(t *testing.T, test func(*testing.T)) {
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(Must(Spec(hbs.Merged).Rules()).Params().Genesis.Time.Add(time.Hour)))
		test(t)
	})
}
