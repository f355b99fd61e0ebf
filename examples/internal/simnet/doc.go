// Package simnet has what it takes to run peer engines in virtual time, for both the
// simulator and chaos: a queue of events, connections, an engine's alarm, and the messages
// of an attacker who has no engine. What a link does to a message is left to each.
package simnet
