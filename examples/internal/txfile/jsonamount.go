package txfile

import (
	"bytes"
	"errors"

	"github.com/hbslib/go-hbs/segment"
)

var errUnitUnclear = errors.New("may be satoshis or bitcoins, so the unit is unclear; pass -unit sat or -unit btc")

// isDigitString reports whether v is a whole number in quotes.
func isDigitString(v value) bool {
	_, digits := parseDigits(v.text())
	return digits && v.is('"')
}

// scriptUnit returns the unit of an output that has its script: Bitcoin Core
// wraps that in an object and writes bitcoins, Esplora writes satoshis.
func scriptUnit(out value) unit {
	switch script := out.get("scriptPubKey"); {
	case script.missing:
		return noUnit
	case script.is('{'):
		return bitcoins
	}
	return integral
}

func outputValue(out value) int64 { return out.get("value").satoshis(scriptUnit(out)) }

// unitOf returns the unit of a transaction's amounts: the one that their format
// has, or else the one that the user gave. Where it has to go by their spelling
// it says so, and the file's [unitWatch] has the last word.
func (r jsonReader) unitOf(tx, outputs value) (u unit, spelled bool) {
	out := outputs.firstElement()
	script, amount, hasHex := scriptUnit(out), out.get("value"), !tx.get("hex").missing
	likeCore := script == bitcoins || !out.get("n").missing && outputs.name != "out" // blockchain.info numbers its outputs too
	quoted := likeCore && amount.is('"')
	switch {
	case script == integral, script == bitcoins && (!quoted || hasHex): // Blockbook's first API writes "50".
		return script, false
	case quoted && (hasHex || !out.get("isAddress").missing), // Blockbook
		script == bitcoins && r.unit == integral,
		r.unit == bitcoins && !tx.first("virtual_size", "vout_sz", "outputs_count", "output_total_usd").missing: // satoshis, unless someone converted them
		if hasDecimals(statedTotal(tx), outputs) {
			return bitcoins, true
		}
		return integral, true
	case r.unit != noUnit || !likeCore:
		return r.unit, false
	case isDigitString(amount):
		amount.reject(errUnitUnclear)
	case !hasDecimals(statedTotal(tx), outputs) && r.sumOutputs(outputs, integral) > 0:
		r.warn(r.at, "read whole numbers as bitcoins, as Bitcoin Core writes them; if they are satoshis, pass -unit sat")
	}
	return bitcoins, false // Bitcoin Core's, cut down
}

// hasDecimals reports whether a total or any output is more than digits.
func hasDecimals(total, outputs value) bool {
	decimals := func(amount value) bool {
		_, whole := parseDigits(amount.text())
		return !whole && !amount.missing
	}
	if outputs.is('[') {
		for out := range outputs.elements() {
			if decimals(out.get("value")) {
				return true
			}
		}
	}
	return decimals(total)
}

func (r jsonReader) amount(v value, u unit) segment.Satoshi {
	n := v.satoshis(u)
	if u == noUnit && mayBeBitcoins(v.text(), n) {
		r.warn(r.at, unitWarning)
	}
	return segment.Satoshi(n)
}

func (r jsonReader) sumOutputs(outputs value, u unit) (sum segment.Satoshi) {
	for out := range outputs.elements() {
		if sum += r.amount(out.get("value"), u); sum > segment.MaxValue {
			out.fail("the outputs add up to %d satoshis, past 21 million BTC", sum)
		}
	}
	return sum
}

// statedTotal returns the field in which a transaction gives the sum of its outputs.
func statedTotal(tx value) value {
	total := tx.first("output_value", "output_total", "total", "outputs_value", "valueOut")
	if total.missing {
		if blockbook := tx.get("value"); blockbook.is('"') && !tx.get("vout").missing {
			return blockbook
		}
	}
	return total
}

// summaryValue returns the sum of a transaction's outputs, by its own total or
// by its list of them. Explorers cut long lists short, so the two must agree
// unless a count shows that.
func (r jsonReader) summaryValue(tx, outputs value, u unit, spelled bool) segment.Satoshi {
	total, totalUnit := statedTotal(tx), u
	if total.name == "output_value" && !spelled {
		totalUnit = r.unit
	}
	if !total.missing && outputs.firstElement().get("value").missing {
		return r.amount(total, totalUnit)
	}
	sum, stated := r.sumOutputs(outputs, u), segment.Satoshi(0)
	if !total.missing {
		if stated = r.amount(total, totalUnit); stated == sum {
			return sum
		}
	}
	count, listed := tx.first("output_count", "vout_sz", "outputs_count"), int64(outputs.length())
	switch {
	case !count.missing && count.integer(maxBlockSize) != listed:
		if total.missing || stated < sum || count.integer(maxBlockSize) < listed {
			outputs.fail("the transaction lists %d of its %s outputs; ask its source for all of them", listed, count.text())
		}
		return stated
	case count.missing && !tx.get("next_outputs").missing: // BlockCypher's link to the rest
		if total.missing || stated < sum {
			outputs.fail("the transaction lists only %d of its outputs; ask its source for all of them", listed)
		}
		return stated
	case !total.missing:
		outputs.fail("the outputs add up to %d satoshis, but the transaction's %q is %d", sum, total.name, stated)
	}
	return sum
}

const unitWarning = "read a number that ends in .0 as satoshis; if the values are bitcoins, pass -unit btc"

// mayBeBitcoins reports whether text, read as so many satoshis, is also how
// programs write a possible number of bitcoins.
func mayBeBitcoins(text []byte, satoshis int64) bool {
	return bytes.HasSuffix(text, []byte(".0")) && 0 < satoshis && satoshis <= int64(maxBitcoins)
}
