/*
 * The core of the dispute protocol. README.md says what it leaves out.
 *
 * Two root forks part at genesis. The first root block of each covers, through a block of
 * level 1, one block of the same leaf shard. An index b names that leaf block and its fork.
 */

#include "harness.pml"

#define BAD   0 /* the bad miner's block: valid or not, and given to whom it likes */
#define OTHER 1 /* an honest block, unless BOTH_BAD is set */
#define rival(b)  (1 - b)
#define honest(b) (b == OTHER && !BOTH_BAD)

#define HOLDER 0 /* validates the leaf shard */
#define NEAR   1 /* holds the shard above, and follows the leaf's headers */
#define FAR    2 /* is in the other half of the tree, and follows the headers of level 1 */
#define LAST   (NODES - 1)
#define NOBODY 3

/* What a block is to a node. */
mtype = {
	Unseen,
	Waiting,   /* the node lacks its body or what it builds on, accepts nothing on it, and alerts */
	Valid,     /* a holder has validated it */
	Trusted,   /* a stranger has accepted its header */
	Probing,   /* a stranger has heeded an alert, and asks for the body */
	Fetched,   /* a stranger has the body, cannot judge it, and offers it to the holder */
	Doubted,   /* a stranger has asked in vain, goes on asking, and alerts */
	Condemned, /* the node has a dossier, and offers it */
	Pruned,    /* the horizon covers it */
	Dropped    /* its fork starts before the horizon */
};

/* What can happen to it. Header stands for new root headers on its fork too. */
mtype = { Header, Body, Alert, Patience, Dossier, Restart, Horizon };

typedef View {
	mtype status = Unseen;
	mtype offered; /* an Alert or a Dossier that is on its way, or was early and will be offered again */
	byte known;    /* how many root headers of the fork the node has */
	byte since = 1 /* the height from which the block's age counts */
};

typedef Node {
	View view[2];
	bit heaviest;  /* the fork with the most work, disputed or not */
	bit overruled; /* the dispute about that fork does not count */
	bit best;      /* the fork that the node follows */
	byte tip       /* and how far */
};

Node node[NODES];
byte mined[2];      /* the published root blocks of each fork */
bit invalid[2];
byte away = NOBODY; /* the node that is cut off, or has yet to join */
bit calm;           /* the miners and all mishaps have stopped for good */
bit missed[2];      /* for the promises: an offer was lost or found the block buried, and nobody has built on it since */

#define state(n, b)   node[n].view[b].status
#define offer(n, b)   node[n].view[b].offered
#define headers(n, b) node[n].view[b].known
#define came(n, b)    node[n].view[b].since
#define height(n)     node[n].tip

#include "chain.pml"

/* ---- The table: what an event does to block b at node n ---- */

/* internal/blockstate has the same rows for the code, and a test compares the two. */
#define Holder     (n == HOLDER)
#define Whole      (Holder -> honest(b) : !gap)
#define Invalid    (Holder && invalid[b])
#define Convincing (invalid[b] || GULLIBLE)
#define Buried     buried(n, b)
#define Behind     behind(n, b)
#define Follows    follows(n, b)

/* The doubt is overruled, and the holder has pruned the block. */
#define behind(n, b) (node[n].overruled && node[n].heaviest == b && state(HOLDER, b) == Pruned)

inline transition() {
	if
	/*  from     on        if                  to */
	row(Unseen,  Header,   Holder && Whole,    Valid)
	row(Unseen,  Header,   Whole && !Holder,   Trusted)
	row(Unseen,  Header,   !Whole,             Waiting)
	row(Unseen,  Dossier,  Convincing,         Condemned)
	row(Waiting, Header,   !Holder,            Trusted)
	row(Waiting, Body,     Holder && !Invalid, Valid)
	row(Waiting, Body,     Invalid,            Condemned)
	row(Waiting, Dossier,  Convincing,         Condemned)
	row(Waiting, Restart,  true,               Unseen)
	row(Trusted, Alert,    !Buried,            Probing)
	row(Trusted, Dossier,  Convincing,         Condemned)
	row(Probing, Alert,    !Buried,            Probing)
	row(Probing, Body,     true,               Fetched)
	row(Probing, Patience, !Buried,            Doubted)
	row(Probing, Patience, Buried,             Trusted)
	row(Probing, Dossier,  Convincing,         Condemned)
	row(Probing, Restart,  true,               Trusted)
	row(Fetched, Alert,    !Buried,            Probing)
	row(Fetched, Dossier,  Convincing,         Condemned)
	row(Fetched, Restart,  true,               Trusted)
	row(Doubted, Body,     true,               Fetched)
	row(Doubted, Patience, Behind,             Trusted)
	row(Doubted, Dossier,  Convincing,         Condemned)
	row(Any,     Horizon,  Follows,            Pruned)
	row(Any,     Horizon,  !Follows,           Dropped)
	:: else
	fi
}

/* ---- What follows from a transition ---- */

#define message(n, b)      (state(n, b) == Condemned -> Dossier : ((state(n, b) == Waiting || state(n, b) == Doubted) && !NO_ALERTS -> Alert : 0))
#define lacking(n, b)      (state(n, b) == Unseen || state(n, b) == Waiting && n != HOLDER)
#define trusting(n, b)     (lacking(n, b) || state(n, b) == Trusted || state(n, b) == Probing)
#define isNews(n, b, kind) (kind && trusting(n, b) || kind == Dossier && (state(n, b) == Fetched || state(n, b) == Doubted))

/* A node tells the next level of a block that it lacks, doubts or has condemned. */
inline tell(from) {
	when(from < LAST && from != away && from + 1 != away && isNews(from + 1, b, message(from, b)), offer(from + 1, b) = message(from, b))
}

/* A node that connects and its peers tell each other of their disputes. */
inline brief() {
	for (b : BAD .. OTHER) {
		when(n > HOLDER && !NO_BRIEFING, tell(n - 1));
		tell(n)
	}
	skip
}

#define MISHAPS (LOSS || CUTS || RESTARTS)
#define miss(b) missed[b] = ASSUMED && !honest(b)

hidden byte b, stateWas, bestWas, heightWas;

/* A restart and the horizon concern both blocks. */
inline handle() {
	for (b : BAD .. OTHER) {
		if
		:: b == block || event == Restart || event == Horizon ->
			stateWas = state(n, b);
			transition();
			when(event == Header, headers(n, b) = mined[b]);
			when(lacking(n, b) || state(n, b) == Dropped, headers(n, b) = 0);
			when(event == Restart || state(n, b) == Dropped, came(n, b) = 1);
			when(event == Restart || !isNews(n, b, offer(n, b)), offer(n, b) = 0);
			when(state(n, b) != stateWas || event == Header && !NO_RENEWAL, tell(n));
			when((event == Alert || event == Patience) && state(n, b) == Trusted && MISHAPS, miss(b))
		:: else
		fi
	}
	bestWas = node[n].best;
	heightWas = height(n);
	choose();
	when(node[n].best != bestWas && event != Restart, startAge(heightWas));
	when(event == Restart, brief())
}

/* ---- What honest nodes are bound to do ---- */

#define asks(n, b)   (state(n, b) == Waiting && n == HOLDER || state(n, b) == Probing || state(n, b) == Doubted && !NO_RETRY || state(n, b) == Fetched && RESTLESS)
/* An alert about what a node has fetched is news only if its cache has lost that. */
#define heeds(n, b)  (state(n, b) == Trusted || state(n, b) == Probing || state(n, b) == Fetched && LOSS)
#define serves(n, b) (n != away && (state(n, b) == Valid || state(n, b) == Fetched))

#define headerDue(n, b)   (n != away && headers(n, b) < mined[b] && state(n, b) != Dropped)
/* Requests go to nearer nodes, and what any stranger has fetched is offered to the holder. */
#define bodyDue(n, b)     (asks(n, b) && n != away && (serves(HOLDER, b) || serves(NEAR, b) || n == HOLDER && serves(LAST, b)))
#define patienceDue(n, b) (state(n, b) == Probing && !bodyDue(n, b) || state(n, b) == Doubted && behind(n, b))
/* An early offer is made again until it is of use. An alert also needs its anchor, which is on the rival fork. */
#define offerDue(n, b)    (offer(n, b) && !lacking(n, b) && (offer(n, b) == Dossier || !headerDue(n, rival(b))))

#define due(n, b) (headerDue(n, b) || bodyDue(n, b) || patienceDue(n, b) || offerDue(n, b))
#define idle(n)   (!due(n, BAD) && !due(n, OTHER))
#define settled   (idle(HOLDER) && idle(NEAR) && idle(LAST))

/* ---- All that can happen to one block at one node, in any order ---- */

active [2 * NODES] proctype watch() {
	byte n = _pid / 2;
	bit block = _pid % 2;
	mtype event;
	bit gap; /* the header comes before one that it builds on */
end:	do
	:: atomic {
		if
		:: headerDue(n, block)   -> event = Header
		:: bodyDue(n, block)     -> event = Body
		:: patienceDue(n, block) -> event = Patience
		:: offerDue(n, block)    -> event = offer(n, block); offer(n, block) = 0
		:: !calm && GAPS && n != HOLDER && headerDue(n, block) && state(n, block) == Unseen -> event = Header; gap = true

		/* The bad miner releases its block to one node, lies, or shows its own fault. */
		:: !calm && n != away && !honest(block) && asks(n, block)                          -> event = Body
		:: !calm && n != away && LIES && heeds(n, block) && !buried(n, block)              -> event = Alert
		:: !calm && n != away && LIES && mined[block] && state(n, block) != Condemned -> event = Dossier

		:: !calm && LOSS && state(n, block) == Probing -> event = Patience
		:: !calm && LOSS && offer(n, block)            -> offer(n, block) = 0; miss(block); say("node %d loses an offer\n", n)

		:: !calm && PRUNING && state(n, block) != Pruned && prunable(n, block) -> event = Horizon
		:: !calm && RESTARTS && block == BAD                                   -> event = Restart
		:: !calm && CUTS && block == BAD && n != HOLDER && away == NOBODY ->
			away = n; offer(n, BAD) = 0; offer(n, OTHER) = 0; say("node %d is away\n", n)
		:: !calm && CUTS && block == BAD && n == away ->
			d_step { away = NOBODY; brief(); say("node %d connects\n", n) }
		fi;
		d_step {
			if
			:: event ->
				handle();
				say("node %d, block %d: %e -> %e, follows fork %d to %d\n", n, block, event, state(n, block), node[n].best, height(n));
				/* A block goes back into dispute as its lead is lost; a dispute moves a node to a rival that parted long ago. */
				reach(event == Header && block != bestWas && disputed(n, bestWas) && height(n) < heightWas);
				reach(event != Header && node[n].best != bestWas && heightWas > DEPTH && height(n) < heightWas)
			:: else
			fi;
			event = 0;
			gap = false
		}
	}
	od
}

/* ---- The miners ---- */

#define spread(b) (!headerDue(HOLDER, b) && !headerDue(NEAR, b) && !headerDue(LAST, b))

/* Most work is on the holder's fork. So the other never leads it by the dispute depth,
   and is the shorter of the two by the time that either could be pruned. */
#define majority(b)          (follows(HOLDER, BAD) == (b == BAD))
#define early(b, length)     (length <= PRUNE_DEPTH && mined[rival(b)] < PRUNE_DEPTH)
#define outworked(b, length) (length < mined[rival(b)] + (early(b, length) -> DEPTH : 0))

inline publish(length) {
	if
	:: mined[fork] == 0 && !honest(fork) -> invalid[fork] = true
	:: true
	fi;
	d_step {
		mined[fork] = length;
		missed[fork] = false;
		say("fork %d grows to %d, invalid %d\n", fork, mined[fork], invalid[fork])
	}
}

active [2] proctype miners() {
	bit fork = _pid % 2;
	byte burst;
end:	do
	/* Anyone finds one block. */
	:: atomic {
		!calm && mined[fork] < LENGTH && spread(fork) && (!ASSUMED || settled && (majority(fork) || outworked(fork, mined[fork] + 1))) ->
		publish(mined[fork] + 1)
	}
	/* The bad miner shows any number at once, at any time. */
	:: atomic {
		!calm && mined[fork] < LENGTH && spread(fork) && !honest(fork) && (!ASSUMED || outworked(fork, mined[fork] + 1)) ->
		burst = mined[fork] + 1;
		do
		:: burst < LENGTH && (!ASSUMED || outworked(fork, burst + 1)) -> burst++
		:: break
		od;
		publish(burst);
		burst = 0
	}
	:: atomic { !calm && WINDS_DOWN -> calm = true }
	od
}

/* ---- The promises, checked in every state ---- */

hidden byte validIsNeverCondemned, doubtEnds, badBlockLeaves, rollbackIsBounded, prunedIsBuried, nodesConverge;
hidden byte m, atRest;

#define bad(b)          (state(HOLDER, b) == Waiting || state(HOLDER, b) == Condemned)
#define keepsUp(n)      (height(n) + DEPTH / 2 >= height(HOLDER))
#define inOrder(n, b)   (came(n, b) <= came(HOLDER, b) || ANY_ORDER)
/* It doubts what nobody has any more. That takes a mishap, or a block that came out of order. */
#define stranded(n, b)  (state(n, b) == Doubted && state(HOLDER, b) == Pruned && (MISHAPS || !inOrder(n, b)))
#define agrees(n)       (height(n) == height(HOLDER) && (node[n].best == node[HOLDER].best || height(n) == 0 || mined[BAD] == mined[OTHER]))

active proctype promises() {
end:	do
	:: d_step {
		!calm;
		atRest = away == NOBODY && settled;
		for (m : HOLDER .. LAST) {
			for (b : BAD .. OTHER) {
				promise(validIsNeverCondemned, state(m, b) == Condemned, invalid[b]);
				promise(doubtEnds, atRest && state(HOLDER, b) == Valid, state(m, b) != Doubted);
				promise(badBlockLeaves, ASSUMED && atRest && bad(b) && !missed[b], !follows(m, b));
				promise(badBlockLeaves, !LOSS && !PRUNING && atRest && state(HOLDER, b) == Condemned, !follows(m, b) || node[m].overruled);
				promise(rollbackIsBounded, disputed(m, b), accepted(m, b) - height(m) < DEPTH);
				promise(prunedIsBuried, m != HOLDER && state(HOLDER, b) == Pruned && follows(m, b) && keepsUp(m) && inOrder(m, b), buried(m, b));
				promise(nodesConverge, ASSUMED && atRest && majority(b) && mined[b] >= mined[rival(b)] + DEPTH, follows(m, b) && height(m) == mined[b]);
				/* A node that disputes the rival too chooses as one that never saw it. */
				promise(nodesConverge, disputed(m, b) && disputed(m, rival(b)) && node[m].heaviest == b, follows(m, b) == leads(m, b, 0))
			}
			promise(nodesConverge, ASSUMED && atRest && !missed[BAD] && !stranded(m, BAD) && !stranded(m, OTHER), agrees(m))
		}
		/* The promises would be empty without these. */
		reach(state(LAST, OTHER) == Doubted && honest(OTHER));
		reach(NODES == 3 && atRest && !missed[BAD] && state(HOLDER, BAD) == Waiting && state(LAST, BAD) == Doubted && mined[BAD] > mined[OTHER]);
		reach(NODES == 3 && atRest && !missed[BAD] && state(LAST, BAD) == Condemned && mined[BAD] > mined[OTHER]);
		reach(away != NOBODY && state(away, BAD) == Unseen && bad(BAD));
		reach(state(LAST, BAD) == Doubted && follows(LAST, BAD));
		reach(state(LAST, BAD) == Condemned && follows(LAST, BAD));
		reach(disputed(LAST, BAD) && disputed(LAST, OTHER) && height(LAST) > 0);
		reach(state(LAST, BAD) == Pruned && invalid[BAD]);
		reach(state(HOLDER, OTHER) == Pruned && follows(LAST, OTHER) && !leads(LAST, OTHER, usable(LAST, BAD)) && buried(LAST, OTHER));
		skip
	}
	od
}

#if WINDS_DOWN
/* This matches a run in which the nodes never come to rest. */
never {
	do
	:: true
	:: calm -> break
	od;
accept:	do
	:: !settled
	od
}
#endif
