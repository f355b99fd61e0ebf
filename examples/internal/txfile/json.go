package txfile

import (
	"math"
	"strconv"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
)

const wholeFormats = "use raw or hex blocks, block files, getblock JSON or Esplora JSON"

// A jsonReader finds the transactions in JSON values. Errors go to the document.
type jsonReader struct {
	*decoder
	*locator
}

// addItem recognises a value by its fields.
func (r jsonReader) addItem(v value) {
	switch {
	case v.is('['):
		for element := range v.elements() {
			r.addItem(element)
		}
	case v.is('"') && looksLikeHex(v.text()): // as getblock with verbosity 0 and getrawtransaction reply
		if pos, err := r.addHex(v.text(), r.place(v.pos())); err != nil {
			v.doc.failAt(v.pos()+1+pos, err)
		}
	case hasAmounts(v) && !summarizesBlock(v):
		r.addTransaction(v, r.originOf(v))
	case !v.first("tx", "rawtx").missing:
		r.addCoreBlock(v)
	case !v.get("error").missing:
		failure := v.get("error")
		if message := failure.get("message"); !message.missing {
			failure = message
		}
		v.fail("this is an RPC error reply: %s", quote(failure.text()))
	case !v.get("result").missing:
		r.addItem(v.get("result"))
	case !v.get("hex").missing, v.get("data").is('"') && !v.first("txid", "depends").missing:
		r.addTransaction(v, r.originOf(v))
	case !v.first("coinbasevalue", "coinbasetxn").missing, v.get("transactions").firstElement().get("data").is('"'):
		r.addTemplate(v)
	case !v.get("context").get("code").missing, v.get("data").firstElement().is('{'):
		r.addBlockchair(v)
	case v.first("transactions", "txs").firstElement().is('{'), v.get("type").missing && v.first("transactions", "txs").is('['):
		r.addPage(v)
	case v.get("blocks").firstElement().is('{'): // blockchain.info's block-height
		r.addItem(v.get("blocks"))
	case string(v.get("type").text()) == "block", summarizesBlock(v): // bitcoin-etl's, even between transactions
		r.warn(r.place(v.pos()), "skipped a block summary, which holds no transactions")
	case !v.first("merkleroot", "merkle_root").missing:
		v.doc.failAt(v.pos(), foreign("this is a block's header without its transactions; use getblock with verbosity 2, or Esplora's /block/HASH/raw"))
	case !v.get("transaction_hash").missing && !v.get("index").missing:
		v.doc.failAt(v.pos(), foreign("this is an output or an input, not a transaction; export the transactions"))
	case !v.get("code").missing && !v.get("message").missing:
		v.fail("this is an RPC error: %s", quote(v.get("message").text()))
	default:
		v.doc.failAt(v.pos(), foreign("unknown JSON: %s is no block or transaction of Bitcoin Core, Esplora, Blockchair or bitcoin-etl", quote(v.text())))
	}
}

// summarizesBlock tells a block's totals from a transaction that was joined with them.
func summarizesBlock(v value) bool {
	return !v.get("transaction_count").missing && (v.get("txid").missing && v.first("block_hash", "block_number", "vout").missing ||
		!hasAmounts(v))
}

func hasAmounts(v value) bool {
	return !v.first("output_value", "output_total", "vout", "outputs", "out").missing
}

// serialized returns the field with a transaction's hex. A block template calls it "data".
func serialized(tx value) value {
	hex := tx.get("hex")
	if data := tx.get("data"); hex.missing && data.is('"') && !hasAmounts(tx) {
		return data
	}
	return hex
}

// originOf reads what a transaction outside a block says about its block.
func (r jsonReader) originOf(tx value) origin {
	if status := tx.get("status"); status.is('{') { // Esplora
		tx = status
	}
	return r.newOrigin(tx.first("block_hash", "blockhash"), tx.first("block_number", "block_height", "blockHeight", "block_id"), tx.first("block_time", "blocktime"))
}

func (r jsonReader) newOrigin(hash, height, when value) (from origin) {
	if string(height.text()) == "-1" { // unconfirmed, at BlockCypher, Blockbook and Blockchair
		return from
	}
	if !height.missing {
		from.height = int32(height.integer(math.MaxInt32))
		from.key = heightKey(int64(from.height))
	}
	if id, ok := parseHash(hash.text()); ok {
		from.key = keyOf(id[:])
		if r.whole {
			from.block = &Block{Hash: id}
		}
	} else if !hash.missing && height.missing {
		from.key = keyOf(hash.text())
	}
	if r.whole && !when.missing {
		from.time = when.time()
	}
	return from
}

// addCoreBlock reads the reply to getblock. btcd's and blockchain.info's rawblock
// have much the same fields.
func (r jsonReader) addCoreBlock(v value) {
	from := r.newOrigin(v.get("hash"), v.get("height"), v.get("time"))
	if from.block != nil {
		from.block.previous, _ = parseHash(v.get("previousblockhash").text())
		bits, _ := strconv.ParseUint(string(v.get("bits").text()), 16, 32) // Without them, each block weighs the same.
		from.block.bits, from.block.disowned = pow.Compact(bits), string(v.get("confirmations").text()) == "-1"
	}
	txs := v.first("rawtx", "tx")
	ids := r.ids[:0]
	for tx := range txs.elements() {
		if tx.is('"') {
			tx.fail("the block lists only the ids of its transactions; call getblock with verbosity 2 or 3")
		} else if id, ok := r.addTransaction(tx, from); ok {
			ids = append(ids, id)
		}
	}
	r.ids = ids
	count := txs.length()
	if stated := v.first("nTx", "n_tx"); !stated.missing && stated.integer(maxBlockSize) != int64(count) {
		stated.fail("the block lists %s, but its %s is %s", plural(count, "transaction"), stated.name, stated.text())
	}
	if count == 0 {
		txs.fail("the block has no transactions")
	}
	if root := v.get("merkleroot"); !root.missing && len(ids) == count && v.doc.err == nil {
		if err := checkMerkleRoot(ids, root.hash()); err != nil {
			root.fail("%w", err)
		}
	}
}

// addTransaction adds a transaction, and returns its id if it is a whole one.
func (r jsonReader) addTransaction(v value, from origin) (id chainhash.Hash, whole bool) {
	at := r.place(v.pos())
	hex, inputs := serialized(v), v.get("vin")
	switch {
	case !hex.missing:
		r.raw = hex.appendHex(r.raw[:0])
	case !inputs.missing && (r.whole || v.get("size").missing || canRebuild(v)):
		r.raw = rebuild(r.raw[:0], v)
	default:
		r.addSummary(v, from, at)
		return id, false
	}
	if v.doc.err != nil {
		return id, false
	}
	c := cursor{data: r.raw}
	tx := c.tx()
	if c.end("transaction"); c.err != nil {
		v.fail("bad transaction: %w", c.err)
		return id, false
	}
	id = r.addTx(&tx, from, at)
	added := &r.records[len(r.records)-1]
	r.checkStated(v, &tx, id)
	added.sample.Size = r.fullSize(v, &tx, at)
	if r.whole && !inputs.missing {
		readSpent(added.tx, inputs)
	}
	return id, true
}

// addSummary adds a transaction of which only size and value are sure: one of
// bitcoin-etl, which drops witnesses, or one whose scripts were filtered out.
func (r jsonReader) addSummary(v value, from origin, at place) {
	if r.whole {
		v.doc.failAt(v.pos(), foreign("this is not a whole transaction, as those of bitcoin-etl and most explorers are not; %s", wholeFormats))
		return
	}
	size, outputs := segment.Bytes(v.get("size").size()), v.first("outputs", "vout", "out")
	u, spelled := r.unitOf(v, outputs)
	record := record{sample: segment.Sample{Size: size, Value: r.summaryValue(v, outputs, u, spelled)}, block: from.key, at: at}
	if spelled {
		record.spelled = u
	}
	record.identify(v.first("txid", "hash").text())
	r.records = append(r.records, record)
}
