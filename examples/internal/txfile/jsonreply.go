package txfile

import "math"

const pageWarning = "the list has only some of the transactions; the rest are on other pages"

// addPage reads an explorer's list of transactions, which may be one page of many.
func (r jsonReader) addPage(v value) {
	txs := v.first("transactions", "txs")
	count, pages := v.first("txCount", "tx_count", "n_tx", "transaction_count"), v.first("totalPages", "pagesTotal")
	n, _ := parseDigits(pages.text())
	if !count.missing && count.integer(math.MaxInt32) != int64(txs.length()) || n > 1 || string(pages.text()) == "-1" || v.get("hasMore").is('t') {
		r.warn(r.place(txs.pos()), pageWarning)
	}
	r.addItem(txs)
}

// addBlockchair reads a reply of Blockchair's API: rows of one of its tables,
// or else dashboards or raw data under the ids that were asked for.
func (r jsonReader) addBlockchair(v value) {
	data, context := v.get("data"), v.get("context")
	if failure := context.get("error"); !failure.missing {
		v.fail("this is an error reply of Blockchair: %s", quote(failure.text()))
		return
	}
	if !data.is('{') {
		if total := context.get("total_rows"); !total.missing && total.integer(math.MaxInt64) > int64(data.length()) {
			r.warn(r.place(data.pos()), pageWarning)
		}
		for row := range data.elements() {
			r.addItem(row)
		}
		return
	}
	for entry := range data.members() {
		content := entry.first("transaction", "raw_transaction", "raw_block")
		if content.missing {
			v.doc.failAt(entry.pos(), foreign("this reply of Blockchair has no sizes and values of transactions; ask for /transactions?q=block_id(HEIGHT) or /raw/block/HEIGHT"))
			return
		}
		r.addItem(content)
	}
}

// addTemplate reads the reply to getblocktemplate (BIP 22) as the block that it
// proposes. Most servers leave the coinbase to the miner.
func (r jsonReader) addTemplate(v value) {
	from := r.newOrigin(v.get("hash"), v.get("height"), v.get("curtime"))
	if coinbase := v.get("coinbasetxn"); !coinbase.missing {
		r.addTransaction(coinbase, from)
	}
	if txs := v.get("transactions"); !txs.missing {
		for tx := range txs.elements() {
			r.addTransaction(tx, from)
		}
	}
}
