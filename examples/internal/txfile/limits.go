package txfile

import "github.com/btcsuite/btcd/wire"

// The limits that docs/programs/inputs.md states.
const (
	maxBlockSize = wire.MaxBlockPayload // and of a transaction
	maxHexLine   = 8 << 20              // the largest block, and room for quotes
	maxTableRow  = 1 << 20
	maxJSONBytes = 64 << 20 // of one top-level value, or one element of a top-level array
	maxJSONNodes = 4 << 20  // values nested in it
	maxJSONDepth = 32
	maxTitles    = 20 // lines above the data
	maxTitleSize = 500

	// A damaged block is searched for others. Checks that fail may cover
	// freeRechecking bytes plus maxRechecking times those that were skipped.
	freeRechecking = 256 << 20
	maxRechecking  = 16

	// Compressed data may grow to freeExpansion bytes plus maxExpansion times
	// its size. Real data grows less than tenfold, apart from zero padding.
	freeExpansion = 128 << 20
	maxExpansion  = 250
	maxLayers     = 2 // of compression within compression
)
