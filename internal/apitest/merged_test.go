package apitest

import (
	"context"
	"reflect"
	"testing"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/auxpow"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mining"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/pow"
)

func init() {
	packages = append(packages, "hbs/auxpow")
	functions = append(functions,
		difficulty.Crowded, hbs.DecodeCarrier, hbs.DecodeDossier, hbs.DecodeOutline, hbs.NewCoinProof, hbs.Cite, mining.NewJob,
		auxpow.ChainIndex, auxpow.Decode, auxpow.Lone, auxpow.LoneCoinbase, auxpow.Tag,
	)
	madeByConstructor[reflect.TypeFor[*mining.Job]()] = true
	moreValues = append(moreValues, func(t *testing.T) []any {
		n := ct.New(t, hbs.Merged, 3)
		tx := n.Payment(n.Leaf())
		leaf := n.MineRound(tx)[0]
		forged := n.Forge(n.Leaf(), tx)
		dossier := ct.Must(n.Accuse([]*hbs.Header{&forged.Header}, forged.Txs, nil))
		miner := &mining.Miner{Chain: n.Chain}
		job := ct.Must(miner.Job(n.Leaf(), n.Now, mining.Alert{}))
		work, _, _ := job.Solve(context.Background(), pow.Options{})
		return []any{
			n.Chain, n.Rules(), n.Round(), n.Rules().Params(), n.Lineage(n.Leaf()), ct.Must(n.Prove(tx.ID())), ct.Must(n.Draft(ct.Root)),
			*leaf, leaf.Header, ct.Clone(leaf), &ct.Clone(leaf).Header, leaf.Outline(), leaf.Merged.Carrier, leaf.Merged.Logs,
			dossier, *dossier, *dossier.Opening, dossier.Peaks, hbs.CoinLog, new(hbs.Slots), chain.Invalid, new(chain.Refusal), chain.Update{},
			miner, job, work, *work, chain.Ref{Hash: leaf.Hash(), Position: leaf.Position},
		}
	})
}
