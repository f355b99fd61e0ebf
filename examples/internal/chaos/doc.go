// Package chaos tests the peer engine by deterministic simulation. A seed draws a whole
// scenario of a merged network, with its faults and its attacker. Real engines then run it
// in virtual time, on real storage records and real proof of work, while an oracle checks
// what docs/spec/security.md promises. The same seed gives the same run.
//
//	scenario               what a seed draws
//	world, network         virtual time, and the links
//	node, disk             an engine with its operator, and storage that can crash
//	incident               the faults, and the assumptions that they must leave standing
//	mining, payments       the honest load
//	attacker, plot         a dishonest peer, and the blocks that it makes
//	history, books         the oracle's own record of blocks and coins
//	check, footprint       what must hold
//	homes, *_homes         what the home-shard rule adds to these
//	result                 a series of seeds, and its report
//
// docs/programs/chaos.md says how to run it.
package chaos
