// Package simnet has what it takes to run peer engines in virtual time, for the simulator, its
// growth run and chaos: a queue of events, connections, an engine's alarm, work that is
// drawn, and the history and messages of an attacker who has no engine. What a link does to a
// message is left to each.
package simnet
