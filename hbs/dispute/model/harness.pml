/* What check.sh needs of the model: its switches, and a record of what a search has reached. */

/* The size of a search. */
#ifndef NODES
#define NODES 3 /* 2 leaves out FAR */
#endif
#ifndef DEPTH
#define DEPTH 2 /* the dispute depth */
#endif
#ifndef LENGTH
#define LENGTH 3 /* the most root blocks in a fork; pruning takes 2 * DEPTH + 1 */
#endif

/*
 * A search turns these on by name, and check.sh sets the others to 0.
 *
 * switch ASSUMED         most work is honest, and an alert climbs the tree between two honest root blocks
 * switch BOTH_BAD        the bad miner has a block under each fork
 * switch LIES            it sends false alerts and dossiers
 * switch LOSS            offers and answers are lost
 * switch GAPS            a stranger gets a header before one that it builds on
 * switch CUTS            strangers join late, are cut off and come back
 * switch RESTARTS        nodes restart
 * switch PRUNING         nodes prune, each when it likes
 * switch RETARGET        the first root block of a fork has twice the work of a later one
 * switch WINDS_DOWN      all of that may stop, and the nodes must then come to rest
 *
 * Each of these must break a promise.
 *
 * switch OLD_OVERRULING  overruling as in release db45637
 * switch OLD_PRUNING     burial and pruning as in release db45637
 * switch GULLIBLE        nodes believe any dossier
 * switch NO_RETRY        a node that doubts a block stops asking for it
 * switch NO_RENEWAL      building on a disputed block renews no offer
 * switch NO_BRIEFING     a node that connects is not told of disputes
 * switch NO_ALERTS       nobody alerts
 * switch RESTLESS        a node that has fetched a block asks for it again
 * switch ANY_ORDER       the promises also cover a block that came later to a stranger than to its holder
 */

#define when(condition, action) \
	if \
	:: condition -> action \
	:: else \
	fi

/* reach prints its line when a search first finds the condition true. */
hidden byte lineReached[512];
#define reach(condition) when(!lineReached[__LINE__] && (condition), lineReached[__LINE__] = true; note(__LINE__))

/* promise asserts through a variable, so that a failure has the promise's name. A search
   that must break one promise names it in BREAKS, and asserts no other. */
#ifdef BREAKS
#define keep(name, claim) BREAKS = true; name = (claim); assert(BREAKS)
#else
#define keep(name, claim) name = (claim); assert(name)
#endif
#define promise(name, premise, claim) when(premise, reach(true); keep(name, claim))

/* row is a line of the table of transitions. */
#define Any 0
#define row(from, on, condition, to) \
	:: (from == Any || state(n, b) == from) && event == on && (condition) -> state(n, b) = to; reach(true)

/* A search prints what it reaches, and the replay of a failure what happens. */
#ifdef REPLAY
#define note(line) skip
#define say(...) printf(__VA_ARGS__)
#else
#define note(line) printf("reached %d\n", line)
#define say(...) skip
#endif
