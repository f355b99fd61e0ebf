/* Which fork node n follows, and what it may forget: the overruling, burial and pruning of hbs/chain. */

#define BURIAL_AGE  (DEPTH + DEPTH / 2)
#define PRUNE_DEPTH (2 * DEPTH)

/* How many root blocks of a fork the node has accepted, and how many of those it may follow. */
#define accepted(n, b) (n != HOLDER || state(n, b) == Valid || state(n, b) == Pruned -> headers(n, b) : 0)
#define disputed(n, b) (state(n, b) == Doubted || state(n, b) == Condemned)
#define usable(n, b)   (!disputed(n, b) || node[n].overruled && node[n].heaviest == b -> accepted(n, b) : 0)

#define follows(n, b)       (node[n].best == b && height(n) > 0)
#define age(n, b)           (height(n) - came(n, b))
#define leads(n, b, length) (accepted(n, b) - DEPTH >= length)

/* Both forks retarget alike, so a lead in blocks is the same with RETARGET and without.
   Release db45637 counted every rival, and priced the lead at the fork's first block. */
#define work(length)   (length > 0 -> length + RETARGET : 0)
#define oldLeads(n, b) (work(accepted(n, b)) - DEPTH * work(1) >= work(accepted(n, rival(b))))

#if OLD_OVERRULING
#define overrules(n, b) oldLeads(n, b)
#else
#define overrules(n, b) leads(n, b, (disputed(n, rival(b)) -> 0 : accepted(n, rival(b))))
#endif

#if OLD_PRUNING
#define buried(n, b)   (follows(n, b) && height(n) > DEPTH && oldLeads(n, b))
#define prunable(n, b) (follows(n, b) && height(n) > PRUNE_DEPTH && oldLeads(n, b))
#else
#define buried(n, b)   (follows(n, b) && height(n) > DEPTH && (age(n, b) >= BURIAL_AGE || leads(n, b, usable(n, rival(b)))))
#define prunable(n, b) (follows(n, b) && age(n, b) >= PRUNE_DEPTH && height(n) - PRUNE_DEPTH >= usable(n, rival(b)) && leads(n, b, accepted(n, rival(b))))
#endif

/* Most work wins, and a tie changes nothing. */
inline choose() {
	b = node[n].heaviest;
	when(accepted(n, rival(b)) > accepted(n, b), b = rival(b));
	node[n].heaviest = b;
	node[n].overruled = disputed(n, b) && overrules(n, b);

	b = node[n].best;
	when(usable(n, rival(b)) > usable(n, b), b = rival(b));
	node[n].best = b;
	height(n) = usable(n, b)
}

/* A block's age counts from the height of the chain that it displaces. Ages that no fork
   is long enough to bring to burial are all alike, which saves states. */
#define TOO_LATE (LENGTH - BURIAL_AGE + 1)

inline startAge(displaced) {
	b = node[n].best;
	when(displaced > came(n, b), came(n, b) = (displaced < TOO_LATE -> displaced : TOO_LATE))
}
