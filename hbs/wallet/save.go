package wallet

import (
	"encoding/json"
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/segment"
)

// saveVersion is the version of the form below. Any other is refused. Bytes are in base64, and
// proofs and transactions in the encodings of docs/spec/formats.md.
const saveVersion = 1

type savedTracker struct {
	Version int         `json:"version"`
	Terms   Terms       `json:"terms"`
	Script  []byte      `json:"script"`
	Coins   []savedCoin `json:"coins"` // oldest first
	// Sent has the payments whose coins are still tracked, in order. Of two that share a coin, the later replaces the earlier.
	Sent [][]byte `json:"sent"`
}

type savedCoin struct {
	ID       chainhash.Hash   `json:"id"`
	Index    uint32           `json:"index"`
	Value    segment.Satoshi  `json:"value"`
	Home     int              `json:"home"`
	Coinbase bool             `json:"coinbase,omitempty"`
	Proof    []byte           `json:"proof,omitempty"`
	Status   chain.CoinStatus `json:"status"`
	Gone     int64            `json:"gone,omitempty"`    // the height since which it is spent or missing
	Claimed  bool             `json:"claimed,omitempty"` // by an unchecked proof alone
}

// MarshalJSON saves all that the tracker knows. It takes a value, or a tracker that
// is held by value would be saved as {}.
func (t Tracker) MarshalJSON() ([]byte, error) {
	saved := savedTracker{Version: saveVersion, Terms: t.network.Terms, Script: t.script}
	for _, c := range t.coins {
		coin := savedCoin{c.OutPoint.Hash, c.OutPoint.Index, c.Value, c.Home, c.Coinbase, nil, c.status, c.gone, c.claimed}
		if c.proof != nil {
			coin.Proof = c.proof.Encode()
		}
		saved.Coins = append(saved.Coins, coin)
	}
	for _, tx := range t.sent {
		saved.Sent = append(saved.Sent, tx.Encode())
	}
	return json.Marshal(saved)
}

// UnmarshalJSON restores what [Tracker.MarshalJSON] saved. Anything else gives
// [hbs.ErrEncoding], and leaves the tracker as it was.
func (t *Tracker) UnmarshalJSON(data []byte) error {
	restored, err := restore(data)
	if err != nil {
		return fmt.Errorf("%w: saved tracker: %w", hbs.ErrEncoding, err)
	}
	*t = *restored
	return nil
}

func restore(data []byte) (*Tracker, error) {
	var saved savedTracker
	if err := json.Unmarshal(data, &saved); err != nil {
		return nil, err
	}
	if saved.Version != saveVersion {
		return nil, fmt.Errorf("it has format %d, and this release reads %d", saved.Version, saveVersion)
	}
	t, err := NewTracker(saved.Terms, saved.Script)
	if err != nil {
		return nil, err
	}
	for i, s := range saved.Coins {
		outpoint := wire.OutPoint{Hash: s.ID, Index: s.Index}
		t.Add(hbs.Coin{OutPoint: outpoint, Value: s.Value, Script: t.script, Home: s.Home, Coinbase: s.Coinbase})
		if len(t.coins) != i+1 {
			return nil, fmt.Errorf("coin %v is repeated or impossible", outpoint)
		}
		if s.Proof != nil {
			proof, err := hbs.DecodeProof(s.Proof)
			if err == nil {
				err = t.AddProof(outpoint, proof)
			}
			if err != nil {
				return nil, fmt.Errorf("coin %v: %w", outpoint, err)
			}
		}
		c := t.coins[i]
		c.status, c.gone, c.claimed = s.Status, s.Gone, s.Claimed
	}
	for i, encoded := range saved.Sent {
		tx, err := hbs.DecodeTx(encoded)
		if err == nil {
			err = t.checkInputs(tx)
		}
		if err != nil {
			return nil, fmt.Errorf("payment %d: %w", i, err)
		}
		t.sent = append(t.sent, tx)
	}
	return t, nil
}
