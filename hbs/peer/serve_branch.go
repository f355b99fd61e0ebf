package peer

import (
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/shard"
)

// serveBranch lists what is queued or seen for all scripts, and then the coins of one at a time.
func (e *Engine) serveBranch(a *answer) error {
	if e.params.Spend != hbs.HomeShard {
		a.whole = true
		return nil
	}
	if !e.tree.Has(a.Shard) || len(a.Scripts) == 0 || len(a.Scripts) > maxScripts {
		return invalid("a request for %d scripts at %v, want 1 to %d in the tree", len(a.Scripts), a.Shard, maxScripts)
	}
	onBranch := func(p shard.Position) bool { return e.tree.Contains(p, a.Shard) && e.chain.Holds(p) }
	if a.coins == nil {
		e.serveUnconfirmed(a, onBranch)
	} else {
		if err := e.extendListing(a.coins); err != nil || !a.coins.whole {
			return err
		}
		found := slices.DeleteFunc(a.coins.found, func(coin Coin) bool { return !onBranch(e.homeOf(coin)) })
		rest := scriptCoins{Script: a.next, Used: len(a.coins.seen) > 0}
		if a.Spent {
			rest.Spent = e.provableAmong(a.coins.spent, onBranch)
		}
		if rest.Spent != nil || (len(found) == 0 && (rest.Used || a.next == 0)) { // an empty reply is that of a node without the method
			a.add(encode(rest))
		}
		for part := range slices.Chunk(found, maxHolding) {
			a.add(encode(scriptCoins{Script: a.next, Used: true, Coins: part}))
		}
		a.next++
	}
	if a.whole, a.coins = a.next == len(a.Scripts), nil; !a.whole {
		a.coins = newListing(a.Scripts[a.next])
		a.coins.blocksOnly = true
	}
	return nil
}

// provableAmong returns the first of some coins that is on a branch, and is of genesis or has a proof.
func (e *Engine) provableAmong(outpoints []wire.OutPoint, onBranch func(shard.Position) bool) *Coin {
	for _, outpoint := range outpoints {
		coin, err := e.chain.Coin(outpoint)
		home := e.rules.Home(coin)
		if e.check(err) != nil || coin.Value == 0 || !onBranch(home) {
			continue
		}
		if _, genesis := e.rules.GenesisCoin(outpoint); !genesis {
			_, err = e.chain.ProveCoin(outpoint)
		}
		if e.check(err) == nil {
			listed := e.describeCoin(coin, home)
			return &listed
		}
	}
	return nil
}

func (e *Engine) serveUnconfirmed(a *answer, onBranch func(shard.Position) bool) {
	places := make(map[string]int)
	for i, script := range a.Scripts {
		places[string(script)] = i
	}
	wanted := func(script []byte) bool { _, ok := places[string(script)]; return ok }
	for coin, listed := range e.queuedCoins(slices.Values(e.tree.Branch(a.Shard)), wanted) {
		a.add(encode(scriptCoins{Script: places[string(coin.Script)], Used: true, Coins: []Coin{listed}}))
	}
	e.server.work += work(len(e.notices.kept) / 64)
	for _, n := range e.notices.kept {
		if onBranch(n.Home) && wanted(n.Script) && e.isPending(n) {
			a.add(n.appendTo([]byte{noticeVerb}))
		}
	}
}
