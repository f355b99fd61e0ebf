package api_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/node"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

var root = nt.At(0, 0)

func TestThePage(t *testing.T) {
	b := openBrowser(t)
	b.scene("follows a test payment to the root", followsATestPayment)
	b.scene("follows a request to its arrival", followsARequestToItsArrival)
	b.scene("finds things and links them", findsAndLinks)
	b.scene("tells of a payment in another branch", tellsOfAnotherBranch)
	b.scene("tells of a pruned payment", tellsOfAPrunedPayment)
	b.scene("notices a node that is paused or stands still", noticesSilence)
	b.scene("warns of a node that is behind", warnsOfANodeThatIsBehind)
	b.scene("keeps nothing of the last subject or problem", keepsNothingStale)
	b.scene("keeps the focus", keepsTheFocus)
	b.scene("fits a deep tree on a phone", fitsADeepTree)
	b.scene("draws a hybrid", drawsAHybrid)
	b.scene("tells of a forged block", tellsOfAForgedBlock)
	b.scene("tells of a withheld block", tellsOfAWithheldBlock)
	b.scene("tells of an overruled block", tellsOfAnOverruledBlock)
	b.scene("is closed to other sites", isClosedToOtherSites)
}

// payBob returns a payment of 1.5 coins in a shard, from the faucet to wallet 2.
func payBob(s *stage, in shard.Position, nth int) (tx *hbs.Tx, bob string) {
	return nt.Pay(s.Ledger.Rules(), in, nth, nt.Wallet(2), 3*segment.BTC/2, root), testnet.Address(nt.Wallet(2).Script())
}

func linkTo(kind string, id any) string { return fmt.Sprintf(`a[href="#%s/%v"]`, kind, id) }

func followsATestPayment(t *testing.T, b *browser) {
	s := newStage(t, node.Config{Network: nt.Spec(hbs.Concurrent)})
	s.mine(nt.At(2, 0), nt.At(2, 1), nt.At(2, 2), nt.At(2, 3), nt.At(2, 3), nt.At(1, 0), nt.At(1, 1), root, nt.At(2, 2))
	b.visit(s.url(""), desktop)
	b.awaitCount("#tree .shard", 7)
	b.awaitCount("#tree .strip i", 9)
	b.awaitCount("#tree .strip .covered", 8)
	b.screenshot("welcome")

	// The node answers between the two clicks, however far apart they are.
	b.mouseClick("#send button", 1)
	b.awaitText("#steps", "Sent to shard 2/")
	b.await("false", `document.querySelector("#send button").ariaDisabled`)
	b.mouseClick("#send button", 2)
	b.await("false", `document.querySelector("#send button").ariaDisabled`)

	var leaf int
	nt.Must(fmt.Sscanf(b.run(`document.querySelector("#steps li").innerText`), "Sent to shard 2/%d", &leaf))
	for i, p := range []shard.Position{nt.At(2, leaf), nt.At(1, leaf/2), root} {
		b.awaitText("#verdict", "Not yet settled")
		b.awaitCount("#steps "+linkTo("block", s.mine(p)[0].Hash()), 1)
		b.awaitCount("#tree .shard.reached", i+1)
		b.screenshot(fmt.Sprint("step", i+1))
	}
	b.awaitText("#verdict", "Settled. It has 1 confirmation,")
	sent := nt.Must(new(report.Feed).Latest(s.Ledger))[0]
	b.awaitText("#subject h2", "0.01 coins")
	b.awaitText(`[data-key="From"]`, fmt.Sprintf("the faucet\n50 coins, in shard 2/%d", leaf))
	b.awaitText(`[data-key="To"]`, "this node’s wallet\n0.01 coins, in shard 2/")
	b.awaitText(`[data-key="Fee"]`, strings.TrimRight(testnet.Amount(testnet.FaucetValue-sent.Value), "0")+" coins")
	b.awaitText(`[data-key="Time"]`, time.Unix(sent.Time, 0).Format("2006, 15:04:05"))
	b.awaitText("#recent", "0.01 coins")
	require.Equal(t, 1, s.dripCount())

	// Nor do two presses of a key send two.
	b.run(`for (const _ of "12") document.querySelector("#send button").click()`)
	b.awaitText("#verdict", "Not yet settled")
	b.await("false", `document.querySelector("#send button").ariaDisabled`)
	require.Equal(t, 2, s.dripCount())
}

func findsAndLinks(t *testing.T, b *browser) {
	s := newStage(t, merged(root))
	tx, bob := payBob(s, nt.At(2, 1), 0)
	blocks, id := s.settle(tx), tx.ID().String()

	b.visit(s.url(id), desktop) // as the first releases link to a payment
	b.awaitText("#subject h2", "1.5 coins")
	b.click("#subject " + linkTo("address", bob))
	b.awaitText("#subject", "Settled\n1.5 coins")
	b.screenshot("address")
	b.click("#subject " + linkTo("payment", id))
	b.click("#steps " + linkTo("block", blocks[2].Hash()))
	b.awaitText("#subject h2", "Root block 1")
	b.awaitText("#verdict", "Settled. It has 1 confirmation.")
	b.click("#subject " + linkTo("block", blocks[1].Hash()))
	b.click("#subject " + linkTo("block", blocks[0].Hash()))
	b.awaitText("#subject h2", "Block 1 of shard 2/1")
	b.awaitText("#subject table", id[:8]+"…\t1.5 coins")
	b.screenshot("block")
	b.click("#subject " + linkTo("payment", blocks[0].Txs[0].ID()))
	b.awaitText("#subject .kind", "Miner’s reward")
	b.find(testnet.Address(testnet.Faucet().Script()))
	b.awaitText("#subject summary", "182 more, worth") // 3 levels of 64 coins, one spent, and its change
	b.click("#tree " + linkTo("shard", "1/0"))
	b.awaitCount("#subject table "+linkTo("block", blocks[1].Hash()), 1)
	b.screenshot("shard")

	for _, c := range [][2]string{
		{" " + id[:8] + "… ", "payment/" + id},
		{s.url("block/" + blocks[0].Hash().String()), "block/" + blocks[0].Hash().String()},
		{strings.ToUpper(bob), "address/" + bob},
	} {
		b.find(c[0])
		b.await("#"+c[1], "location.hash")
	}
	b.run("history.back()")
	b.awaitText("#subject h2", "Block 1 of shard 2/1")

	// What a visitor types stays text.
	b.find("<img src=x>")
	b.awaitText("#verdict", "<img src=x>")
	b.awaitCount("main img", 0)
	b.screenshot("typo")
	b.find("000000000000")
	b.awaitText("#verdict", "Nothing here matches “000000000000”")
	b.run(`location.hash = "payment/../../metrics%%"`)
	b.awaitText("#verdict", `Cannot search for "../../metrics%"`)
}

func tellsOfAnotherBranch(t *testing.T, b *browser) {
	whole := newStage(t, merged(root))
	tx, bob := payBob(whole, nt.At(2, 0), 0)
	blocks := whole.settle(tx)
	s := whole.join(nt.At(2, 3))
	b.visit(s.url("payment/"+tx.ID().String()), desktop)
	b.awaitText("#verdict", "Settled.")
	b.awaitText("#subject h2", "1.5 coins")
	b.awaitCount(`[data-key="To"] `+linkTo("address", bob), 1)
	b.awaitText(`[data-key="From"]`, "Known to the holders of shard 2/0")
	b.awaitCount("#steps "+linkTo("block", blocks[0].Hash()), 0) // it would lead nowhere
	b.awaitCount("#tree .shard.headers", 2)
	b.awaitCount("#tree .shard.nothing", 2)
	b.screenshot("branch")
}

func tellsOfAPrunedPayment(t *testing.T, b *browser) {
	config := merged(root)
	config.PruneDepth = 12
	s := newStage(t, config)
	tx, bob := payBob(s, nt.At(2, 1), 0)
	blocks := s.settle(tx)
	b.visit(s.url("payment/"+tx.ID().String()), desktop)
	b.awaitText("#verdict", "1 confirmation")
	for s.Status().Horizon < 1 {
		s.mine(root)
	}
	b.awaitText("#subject", "has pruned the payment’s block")
	b.awaitText("#verdict", fmt.Sprintf("Settled. It has %d confirmations", s.Status().Height))
	b.awaitText("#subject h2", "1.5 coins")
	b.awaitCount(`[data-key="To"] `+linkTo("address", bob), 1)
	b.awaitNoNotice("does not answer")
	b.screenshot("pruned")

	s.mine(root)
	b.awaitText("#figures", fmt.Sprint("Root block\n", s.Status().Height))
	b.click("#steps " + linkTo("block", blocks[2].Hash()))
	b.awaitText("#subject", "has pruned the block’s payments")
}

func noticesSilence(t *testing.T, b *browser) {
	s := newStage(t, node.Config{Network: testnet.Spec{Structure: hbs.Merged, Levels: 3, Interval: 60, Work: 1 << 12}})
	b.visit(s.url(""), phone)
	b.awaitText("#pulse", "No blocks yet")
	s.mine(root)
	b.awaitText("#pulse", "Live")

	resume := s.stall("/v1/")
	b.run("scrollTo(0, document.body.scrollHeight)")
	b.awaitText("#notices", "The node does not answer. What you see is from")
	b.awaitText("#pulse", "No answer")
	b.awaitInView("#notices .notice")
	b.screenshot("paused")
	resume()
	b.awaitText("#pulse", "Live")
	b.awaitCount("#notices .notice", 0)

	b.skip(11 * time.Minute)
	b.awaitText("#notices", "No root block has come since")
	b.awaitText("#pulse", "Standing still")
}

// It takes peers and minutes to strand a node, so here its status is altered on the way.
func warnsOfANodeThatIsBehind(t *testing.T, b *browser) {
	s := newStage(t, merged(root))
	tx, _ := payBob(s, nt.At(2, 1), 0)
	s.settle(tx)
	b.visit(s.url("payment/"+tx.ID().String()), desktop)
	b.run(`window.altered = {synced: false}; void ((real) => window.fetch = async (url, options) => {
		const response = await real(url, options);
		return url === "v1/status" ? Response.json({...await response.json(), ...altered}) : response;
	})(fetch)`)
	b.awaitText("#notices", "catching up")
	b.awaitText("#verdict", "Settled as far as this node knows.")
	b.run(`altered = {synced: false, stranded: true, advice: "no peer gives <b>it</b>"}`)
	b.awaitText("#notices", "This node cannot catch up. No peer gives <b>it</b>.")
	b.run(`altered = {}`)
	b.awaitText("#verdict", "Settled. It has")
	b.awaitNoNotice("catch")
}

func keepsNothingStale(t *testing.T, b *browser) {
	s := newStage(t, merged(nt.At(2, 3)))
	tx, _ := payBob(s, nt.At(2, 3), 0)
	s.settle(tx)
	b.visit(s.url("payment/"+tx.ID().String()), desktop)
	b.awaitText("#verdict", "Settled.")
	b.awaitText("#notices", "This node has no peers")

	// While the node asks around for another, the rest of the page goes on.
	unknown := strings.Repeat("ab", 32)
	resume := s.stall(unknown)
	b.run(`location.hash = "payment/%s"`, unknown)
	b.awaitText("#subject", unknown)
	require.NotContains(t, b.run(`document.querySelector("#subject").innerText`), "Settled")
	b.awaitCount("#tree .shard.reached", 0)
	s.mine(root)
	b.awaitText("#figures", "Root block\n2")
	resume()
	b.awaitText("#verdict", "No node in reach knows")

	// The faucet refuses a level that the network lacks.
	refuse := func() {
		b.await("true", `document.querySelector("#send-problem").innerText.includes("The payment was not sent.") || void (
			document.querySelector("#level").append(new Option("9", "9", true, true)), document.querySelector("#send button").click())`)
	}
	refuse()
	b.screenshot("refused")
	b.run(`location.hash = "payment/%v"; new Promise((done) => addEventListener("hashchange", done, {once: true})).then(() => {})`, tx.ID())
	require.Empty(t, b.run(`document.querySelector("#send-problem").textContent`))
	refuse()
	b.skip(time.Minute)
	b.run(`dispatchEvent(new Event("resize"))`)
	require.Empty(t, b.run(`document.querySelector("#send-problem").textContent`))

	s.join(root)
	b.awaitNoNotice("no peers")
}

func keepsTheFocus(t *testing.T, b *browser) {
	s := newStage(t, merged(root))
	first, _ := payBob(s, nt.At(2, 1), 0)
	s.settle(first)
	b.visit(s.url("payment/"+first.ID().String()), desktop)
	b.awaitText("#verdict", "Settled.")
	b.run(`document.querySelector("#level").value = "1"; getSelection().selectAllChildren(document.querySelector("code.whole"))`)
	for i, selector := range []string{"#recent " + linkTo("payment", first.ID()), "#tree " + linkTo("shard", "2/1"), "#steps a"} {
		b.awaitCount("#recent tbody tr", i+1)
		b.run(`void (window.held = document.querySelector(%q)).focus()`, selector)
		next, _ := payBob(s, nt.At(2, 1), i+1)
		s.settle(next)
		b.awaitCount("#recent tbody tr", i+2)
		b.awaitText("#verdict", fmt.Sprint(i+2, " confirmations"))
		b.awaitText("#figures", fmt.Sprint("Root block\n", i+2))
		require.Equal(t, "true", b.run(`document.activeElement === held && held.matches(%q)`, selector), selector)
	}
	require.Equal(t, "1", b.run(`document.querySelector("#level").value`))
}

func fitsADeepTree(t *testing.T, b *browser) {
	config := merged(root)
	config.Network.Levels = 6
	s := newStage(t, config)
	coins := s.Ledger.Rules().Params().Genesis.Coins
	leaf := nt.Home(s.Ledger.Rules(), coins[slices.IndexFunc(coins, func(coin hbs.Coin) bool {
		home := nt.Home(s.Ledger.Rules(), coin)
		return home.Level == 5 && home.Index > 20
	})])
	tx, _ := payBob(s, leaf, 0)
	s.settle(tx)

	b.visit(s.url(""), phone)
	b.awaitCount("#recent a", 2)
	b.run("scrollTo(0, document.body.scrollHeight)")
	b.click("#recent " + linkTo("payment", tx.ID()))
	b.awaitText("#verdict", "Settled.")
	b.awaitInView("#subject h2")
	b.awaitInView("#verdict")
	b.awaitCount("#tree .shard", 11)
	b.awaitCount("#tree .shard.reached", 6)
	b.awaitText("#tree", fmt.Sprintf("the branch of shard %v, one of 32", leaf))
	b.screenshot("deep")
	b.click("#tree " + linkTo("shard", "1/0"))
	b.awaitCount("#tree "+linkTo("shard", "5/0"), 1)
}

func drawsAHybrid(t *testing.T, b *browser) {
	s := newStage(t, node.Config{Network: nt.Spec(hbs.Hybrid)})
	blocks := s.mine(nt.At(2, 0), nt.At(1, 0), root, nt.At(hbs.PlainLevel, 0))
	b.visit(s.url("shard/-1/0"), desktop)
	b.awaitCount("#tree .strip .covered", 4)
	b.click("#subject " + linkTo("block", blocks[3].Hash()))
	b.awaitText("#subject h2", "Plain block 1")
	b.awaitText("#verdict", "Settled.")
	b.screenshot("hybrid")
}

// Another site's page tries what a browser lets it try.
func isClosedToOtherSites(t *testing.T, b *browser) {
	s := newStage(t, merged(root))
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<p>another site") }))
	defer site.Close()
	b.visit(site.URL, desktop)
	b.awaitText("body", "another site")
	for _, mode := range []string{"no-cors", "cors"} {
		require.Equal(t, "TypeError", b.run(`fetch(%q, {method: "POST", mode: %q, headers: {"Content-Type": "application/json"},
			body: '{"value": 1000, "level": 2}'}).then(() => "answered", (error) => error.name)`, s.client+"/v1/faucet", mode))
	}
	require.Zero(t, s.Status().Queued)
}
