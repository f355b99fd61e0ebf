// Package nodetest has what the tests of several packages share.
package nodetest

import (
	"context"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/examples/node/internal/metrics"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/examples/node/internal/work"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mining"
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
	p, _ := rules.Tree().Locate(hbs.CoinKey(coin.OutPoint), coin.Home)
	return p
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
