package api_test

import (
	"testing"

	"github.com/hbslib/go-hbs/examples/node/internal/node"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs/address"
)

func followsARequestToItsArrival(t *testing.T, b *browser) {
	if testing.Short() {
		t.Skip("derives thousands of keys, which takes minutes under the race detector")
	}
	spec := nt.HomeSpec()
	spec.MaxLevels = 4
	s := newStage(t, node.Config{Network: spec})
	rules := s.Ledger.Rules()
	b.visit(s.url(""), phone)
	b.awaitText("#summary", "0 voted to open level 3. That takes 6 of 8.")
	b.run(`document.querySelector("#amount").value = "0,5"`)
	b.click("#request button")
	b.awaitText("#request-problem", "with a point")
	b.run(`document.querySelector("#amount").value = "0.00020001"; document.querySelector("#message").value = "<b>Tea</b>"`)
	b.click("#request button")
	b.awaitText("#subject", "<b>Tea</b>")
	b.await("true", `document.querySelector("#qr").naturalWidth > 200`)
	b.awaitInView("#qr")
	b.screenshot("request")
	invoice := b.run("location.hash")[1:]
	request := nt.Must(address.ParseRequest(rules, b.run(`document.querySelector("[data-key=Request] dd").innerText`)))

	home := request.Address.Home(s.Ledger.Round(), request.Amount)
	source := nt.At(2, home.Index^2)
	tx := nt.Transfer(rules, source, testnet.Payee{Script: request.Address.Script(), Value: 20_001, Home: home})
	s.settle(tx)
	b.visit(s.url("payment/"+tx.ID().String()), desktop)
	b.awaitText("#verdict", "On its way home.")
	s.mine(home)
	b.awaitText("#arrivals", "0.00020001 coins has arrived in shard "+home.String())
	b.awaitText("#verdict", "Not yet settled.")
	b.screenshot("departure")
	b.click("#arrivals a")
	b.awaitText("#subject .kind", "Arrival")
	b.awaitText("[data-key=From]", "in shard "+source.String())
	b.awaitText("#recent", "arrival of 0.00020001")
	b.visit(s.url(invoice), desktop)
	b.awaitText("#verdict", "Arrived.")
	b.find(request.String())
	b.awaitText("#subject [data-key=Pending]", "0.00020001")

	for len(nt.Template(s.Ledger, root).Txs) == 1 {
		s.mine(root)
	}
	b.visit(s.url("payment/"+s.mine(root)[0].Txs[1].ID().String()), desktop)
	b.awaitText("[data-key=From]", "The rewards for blocks of the root")
}
