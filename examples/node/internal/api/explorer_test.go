package api_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/node"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

func get[T any](s *stage, route string) (answer T) {
	s.t.Helper()
	status, text := send(s.t, s.client, "GET /v1/"+route, "")
	require.Equal(s.t, http.StatusOK, status, text)
	require.NoError(s.t, json.Unmarshal([]byte(text), &answer))
	return answer
}

func (s *stage) details(id chainhash.Hash) report.PaymentDetails {
	return get[report.PaymentDetails](s, fmt.Sprintf("transactions/%v/details", id))
}

func TestSearchReadsWhatPeoplePaste(t *testing.T) {
	s := newStage(t, merged(root))
	mined, bob := payBob(s, nt.At(2, 1), 0)
	queued, _ := payBob(s, nt.At(2, 1), 1)
	blocks := s.settle(mined)
	s.mine(nt.At(2, 1), nt.At(2, 1))
	nt.Must(s.Ledger.AddTx(queued))
	id, leaf, waiting := mined.ID().String(), blocks[0].Hash().String(), queued.ID().String()
	for text, want := range map[string]string{
		id:                                  "payment " + id,
		strings.ToUpper(id[:6]):             "payment " + id,
		"(" + id[:12] + "...)":              "payment " + id,
		id + ":0":                           "payment " + id,
		"http://127.0.0.1:8480/#" + id:      "payment " + id,
		"/v1/transactions/" + id + "/proof": "payment " + id,
		waiting[:8]:                         "payment " + waiting,
		strings.Repeat("7", 64):             "payment " + strings.Repeat("7", 64),
		leaf:                                "block " + leaf,
		"block " + leaf[:12] + "… of":       "block " + leaf,
		"1":                                 "block " + blocks[2].Hash().String(),
		"bitcoin:" + bob + "?amount=100000": "address " + bob,
		"http://localhost/#address/" + bob:  "address " + bob,
		"http://localhost:8480/#shard/2/3":  "shard 2/3",
		"1/0":                               "shard 1/0",
		"2":                                 "",
		"000000000000":                      "",
	} {
		var found []string
		for _, m := range get[[]report.Match](s, "search?q="+url.QueryEscape(text)) {
			found = append(found, m.Kind+" "+m.ID)
		}
		assert.Equal(t, want, strings.Join(found, ", "), text)
	}
}

func TestDetailsSumManyInputsByAddress(t *testing.T) {
	s := newStage(t, node.Config{Network: nt.Spec(hbs.Concurrent)})
	top, rules, faucet := wallet.At(0), s.Ledger.Rules(), testnet.Faucet()
	tx := nt.Must(faucet.Pay(rules.FirstRound(), wallet.Payment{
		From: rules.Params().Genesis.Coins[:3], Level: top, ChangeHome: top, Rate: 100_000,
		To: []wallet.Output{
			{Script: nt.Wallet(2).Script(), Value: 100 * segment.BTC, Home: top},
			{Script: nt.Wallet(3).Script(), Value: 7 * segment.BTC, Home: top},
			{Script: nt.Wallet(2).Script(), Value: 20 * segment.BTC, Home: top},
		},
	}))
	block := s.settle(tx)[0]
	party := func(w *wallet.Wallet, value segment.Satoshi, coins int) report.Party {
		return report.Party{Address: testnet.Address(w.Script()), Value: value, Coins: coins, Homes: []shard.Position{root}}
	}
	d := s.details(tx.ID())
	require.Equal(t, report.Parties{
		From:   []report.Party{party(faucet, 150*segment.BTC, 3)},
		To:     []report.Party{party(nt.Wallet(2), 120*segment.BTC, 2), party(nt.Wallet(3), 7*segment.BTC, 1)},
		Change: []report.Party{party(faucet, 23*segment.BTC-*d.Fee, 1)},
	}, d.Parties)
	require.Equal(t, block.Base.Timestamp.Unix(), d.Time)
}

func TestABranchNodeRemembersWhatItPassedOn(t *testing.T) {
	whole := newStage(t, merged(root))
	whole.mine(root)
	s := whole.join(nt.At(2, 3))
	tx, bob := payBob(whole, nt.At(2, 0), 0)
	nt.Must(s.client.Deliver(nt.Context(t), tx))

	d := s.details(tx.ID())
	require.Equal(t, bob, d.To[0].Address)
	require.NotZero(t, d.Received)
	require.Equal(t, []report.Match{{Kind: report.KindPayment, ID: tx.ID().String()}}, get[[]report.Match](s, "search?q="+tx.ID().String()[:8]))
}
