package chain

import (
	"errors"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/shard"
)

// A CoinState says whether a coin is there to be spent.
type CoinState int

const (
	// CoinMissing is a coin that neither the best chain of a held shard nor a proof
	// shows. It may be queued, undone by a reorganisation, or made in another shard.
	CoinMissing CoinState = iota
	// CoinElsewhere is a coin that exists, and may or may not be spent: the chain
	// does not hold the shard that would spend it. A coin that has departed, and is
	// not known to have arrived, is elsewhere too.
	CoinElsewhere
	// CoinUnspent is a coin that exists, and that no best block of any shard spends.
	CoinUnspent
	// CoinSpent is a coin that the best chain of a held shard spends.
	CoinSpent
)

var coinStateNames = []string{"missing", "elsewhere", "unspent", "spent"}

// String returns "missing", "elsewhere", "unspent" or "spent".
func (s CoinState) String() string {
	if s < CoinMissing || s > CoinSpent {
		return fmt.Sprintf("CoinState(%d)", int(s))
	}
	return coinStateNames[s]
}

// MarshalText returns the name of s.
func (s CoinState) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText sets s from its name.
func (s *CoinState) UnmarshalText(text []byte) error {
	i := slices.Index(coinStateNames, string(text))
	if i < 0 {
		return fmt.Errorf("%w: coin state %.40q, want missing, elsewhere, unspent or spent", hbs.ErrEncoding, text)
	}
	*s = CoinState(i)
	return nil
}

// A CoinStatus is what a chain knows of a coin. Of one that is missing or spent
// it has only the state and the height.
type CoinStatus struct {
	State  CoinState `json:"state"`
	Height int64     `json:"height"` // of the round in which the chain was asked
	// Covered is set once a root block covers the coin, so that it has a proof.
	Covered bool `json:"covered"`
	// Age counts root blocks from the one that covers it, as maturity does.
	Age int64 `json:"age"`
	// Ready is set if it need wait no longer: a reward has matured, and a coin that
	// must cross to another shard is covered.
	Ready bool `json:"ready"`
	// Proved is set if the proof that came with the question holds.
	Proved bool `json:"proved"`
}

// CoinStatus reports on a coin, and tells one that is unspent from one of which
// this chain cannot know. The proof may be nil. It shows a coin that another shard
// has made, and counts for nothing unless it leads to the best root chain.
func (c *Chain) CoinStatus(outpoint wire.OutPoint, proof *hbs.Proof) (CoinStatus, error) {
	report, err := c.InspectCoin(outpoint, proof)
	return report.Status, err
}

// A CoinReport is a coin with its origin and status. Of one that is missing or spent
// it has only the status.
type CoinReport struct {
	Coin   hbs.Coin
	Made   shard.Position // the shard that made it; genesis counts as the root
	Status CoinStatus
}

// InspectCoin is [Chain.CoinStatus] with the coin itself, in one look-up.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) InspectCoin(outpoint wire.OutPoint, proof *hbs.Proof) (CoinReport, error) {
	s := CoinStatus{Height: c.Round().Height()}
	switch spent, err := c.Spent(outpoint); {
	case err != nil:
		return CoinReport{}, err
	case spent:
		s.State = CoinSpent
		return CoinReport{Status: s}, nil
	}
	coin, made, err := c.heldSource(outpoint)
	if proof != nil {
		covering, start, stale := c.index.CheckProof(proof, c.index.Tip())
		if shown, ok := proof.Coin(outpoint); ok && stale == nil && c.couldMake(start, shown) {
			if s.Proved = true; errors.Is(err, ErrNotFound) {
				coin, made, err = coins.Source{Coin: shown, Block: covering}, start, nil
			}
		}
	}
	switch {
	case errors.Is(err, ErrNotFound):
		return CoinReport{Status: s}, nil
	case err != nil:
		return CoinReport{}, err
	}
	return c.reportOn(coin, made, s)
}

// couldMake is false for a coin that claims to stay in another shard than its maker.
func (c *Chain) couldMake(maker shard.Position, coin hbs.Coin) bool {
	return c.params.Spend != hbs.HomeShard || coin.Coinbase || coin.Departs != (c.rules.Home(coin) == maker)
}

// reportOn takes a departed coin for spent once it has arrived.
func (c *Chain) reportOn(coin coins.Source, made shard.Position, s CoinStatus) (CoinReport, error) {
	home := c.rules.Home(coin.Coin)
	if arrival, err := c.rules.NewArrival(made, coin.Coin); coin.Departs && err == nil && c.Holds(home) {
		switch arrived, err := c.Arrived(Departure{Home: home, Arrival: arrival.ID()}); {
		case err != nil:
			return CoinReport{}, err
		case arrived:
			return CoinReport{Status: CoinStatus{State: CoinSpent, Height: s.Height}}, nil
		}
	}
	return CoinReport{coin.Coin, made, c.standing(coin, s)}, nil
}

// standing completes the status of a coin that exists, and that no held shard spends.
func (c *Chain) standing(coin coins.Source, s CoinStatus) CoinStatus {
	home, anyLevel := c.rules.Home(coin.Coin), c.params.Spend == hbs.AnyLevel
	unspendable := c.params.Spend == hbs.HomeShard && (coin.Departs || coin.Coinbase)
	if s.State = CoinElsewhere; c.Holds(home) && !unspendable { // under the any-level rule it holds all shards or none
		s.State = CoinUnspent
	}
	if coin.Genesis {
		s.Age, s.Ready = s.Height-c.params.Genesis.Height, true
		return s
	}
	if covering := c.index.Tip().FirstCovering(coin.Block); covering != nil {
		born, _ := covering.Anchor.RoundStart()
		s.Covered, s.Age = true, s.Height-born
	}
	if s.Ready = s.Covered || anyLevel || coin.Block.Track.Position == home; coin.Coinbase {
		s.Ready = s.Age >= c.params.Maturity
	}
	s.Ready = s.Ready && !unspendable
	return s
}

// heldSource returns a coin of genesis or of a held shard's best chain, and where it was
// made. If its block is pruned, the source has the root block that covers it.
func (c *Chain) heldSource(outpoint wire.OutPoint) (coins.Source, shard.Position, error) {
	if coin, ok := c.rules.GenesisCoin(outpoint); ok {
		return coins.Source{Coin: coin, Genesis: true}, root, nil
	}
	maker, _, err := c.bestBlockWith(outpoint.Hash)
	switch old, err := c.blocks.OrOld(outpoint, err); {
	case err != nil:
		return coins.Source{}, root, err
	case old != nil:
		covering, err := c.blocks.RootOf(old)
		return coins.Source{Coin: old.Coin, Block: covering}, old.Position, err
	}
	coin, ok, err := c.blocks.Coin(outpoint)
	if !ok && err == nil {
		err = fmt.Errorf("%w: coin %v", ErrNotFound, outpoint)
	}
	return coins.Source{Coin: coin, Block: maker}, refOf(maker).Position, err
}
