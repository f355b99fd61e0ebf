package account

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

// SyncLight is [Account.Sync] for a client that has only the root chain. It asks the holders
// of the branch about every script that it watches, so give it a small gap; ask is
// [peer.Engine.Branch] or ledger's Node.Branch, and round returns the light chain's.
// Only a proof moves the gap, be it of a coin that is long spent.
//
// A coin counts once a root block covers it and its proof holds. Until then it is seen, unless
// it is the account's own change. Nothing proves that a coin is unspent or that a list is
// whole; see [Balance.Contested]. Unpaid rewards are not listed.
// Once the account has spent a coin, only the holders' word tells it that a reorganisation has undone that coin.
func (a *Account) SyncLight(round func() *hbs.Round, ask func(peer.BranchQuery) (peer.BranchCoins, error)) error {
	if round == nil || ask == nil {
		return fmt.Errorf("%w: a light client needs a round, and somebody to ask", hbs.ErrParams)
	}
	before := round()
	if err := a.checkRound(before); err != nil {
		return err
	}
	s := &survey{keys: a.keys, branch: a.rules.Tree().Branch(a.branch), levels: before.Levels(), holders: ask, used: make(map[string]bool), asked: make(map[string]bool)}
	if err := a.keys.discover(s.search); err != nil {
		return err
	}
	// Confirmations were counted in some round up to this one, and so are never taken for too many.
	now := round()
	if err := a.checkRound(now); err != nil {
		return err
	}
	a.enter(now, func(p shard.Position) bool { return p == a.onBranch(p.Level) })
	for level := range min(before.Levels(), now.Levels()) {
		a.apply(a.readSurvey(s, a.onBranch(level)))
	}
	a.Hear(s.BranchCoins)

	disputed := make(map[chainhash.Hash]bool)
	for _, coin := range s.Coins {
		disputed[coin.OutPoint.Hash] = coin.Settlement.Disputed
	}
	return a.age(func(r *record) (int, bool, error) { return a.confirmations(r), disputed[r.ID], nil })
}

// readSurvey makes the scan of one shard from what its holders have listed.
func (a *Account) readSurvey(s *survey, p shard.Position) *reading {
	r := &reading{
		shard: p, next: cursor{Scanned: math.MaxInt64}, // so that a chain is scanned, should one follow
		scan: &scan{mined: make(map[chainhash.Hash]int)}, contested: make(map[wire.OutPoint]bool),
	}
	listed := make(map[wire.OutPoint]peer.BranchCoin)
	for i, coin := range slices.Concat(s.Coins, s.Unproved) {
		if a.rules.Home(coin.Coin) != p {
			continue
		}
		if listed[coin.OutPoint] = coin; i < len(s.Coins) {
			r.scan.unspent, r.contested[coin.OutPoint] = append(r.scan.unspent, coin.Coin), coin.Contested
			if r.scan.mined[coin.OutPoint.Hash] = coin.Settlement.Confirmations; coin.Proof == nil { // of genesis
				r.scan.mined[coin.OutPoint.Hash] = a.memory() + 1
			}
		}
	}
	a.inferPayments(r, listed, s.used)

	// One holder may list a coin that the account knows to be spent.
	spent := make(map[wire.OutPoint]bool)
	for _, known := range a.records {
		if _, mined := r.scan.mined[known.ID]; known.Shard == p && known.ID != noID && (mined || (known.Closed && known.State == Mined)) {
			maps.Copy(spent, outpoints(known.Spends))
		}
	}
	for outpoint := range spent {
		if _, ok := r.scan.mined[outpoint.Hash]; !ok {
			r.scan.mined[outpoint.Hash] = 0
		}
	}
	r.scan.unspent = slices.DeleteFunc(r.scan.unspent, func(coin hbs.Coin) bool { return spent[coin.OutPoint] && r.contested[coin.OutPoint] })
	return r
}

// inferPayments finds the account's payments that are mined, although no proof shows it yet: their
// coins are gone, and their change, if they have any, is listed or spent in turn.
func (a *Account) inferPayments(r *reading, listed map[wire.OutPoint]peer.BranchCoin, used map[string]bool) {
	var gone []*record
	stuck := make(map[chainhash.Hash]bool)
	for _, known := range a.liveAt(r.shard) {
		there := func(coin hbs.Coin) bool {
			claim, ok := listed[coin.OutPoint]
			return stuck[coin.OutPoint.Hash] || (ok && (known.State != Mined || !claim.Contested))
		}
		switch _, proved := r.scan.mined[known.ID]; {
		case proved || (known.Tx != nil && !slices.ContainsFunc(known.Spends, there)):
			gone = append(gone, known)
		case known.State != Mined || known.Tx != nil:
			stuck[known.ID] = true
		}
	}
	// A young coin is also gone if a reorganisation has undone it.
	undone := func(coin hbs.Coin) bool {
		maker := a.byID[coin.OutPoint.Hash]
		return maker != nil && !maker.Closed && !used[string(coin.Script)]
	}
	spent := make(map[wire.OutPoint]bool)
	for _, known := range slices.Backward(gone) {
		shown := func(coin hbs.Coin) bool { _, ok := listed[coin.OutPoint]; return ok || spent[coin.OutPoint] }
		if _, proved := r.scan.mined[known.ID]; !proved {
			rival := slices.ContainsFunc(known.Spends, func(coin hbs.Coin) bool { return spent[coin.OutPoint] })
			likely := known.State == Mined || (len(known.Makes) == 0 && known.State == Waiting)
			if likely = slices.ContainsFunc(known.Makes, shown) || (likely && !slices.ContainsFunc(known.Spends, undone)); rival || !likely {
				continue
			}
			r.scan.mined[known.ID] = 0
			for _, coin := range known.Makes {
				if shown(coin) && !spent[coin.OutPoint] {
					r.scan.unspent = append(r.scan.unspent, coin)
				}
			}
		}
		maps.Copy(spent, outpoints(known.Spends))
	}
}
