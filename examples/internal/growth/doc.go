// Package growth runs one network of peer engines from its three founders to a deep tree, under
// rising load and beside an attacker. The run only adds nodes, payments and hashes: the engines
// decide when to vote and what to drop. An audit of the blocks then judges the outcome.
//
//	config, world      the network, and the course of a run
//	node, links        an engine, and who talks to whom
//	mining, attacker   whose hash earns what
//	load, savers       payments, and the wallets of the first day
//	books, audit       what the blocks come to, and the verdicts
//	meter              what nodes download
//	result             the report
package growth
