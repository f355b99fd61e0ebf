// Package segment sorts transactions into levels by the value that they move
// per bit, as in "Segmentation of transactions" of arXiv:2404.14958.
//
// A [Sample] is a transaction's value and size. Their ratio, the paper's beta,
// spans about eleven powers of ten in Bitcoin. [Bands] cut that range into
// levels, with the most valuable bits at level 0:
//
//   - [Uniform] makes bands of equal width in log10(beta), as the paper does;
//   - [Rounded] does the same between whole powers of ten;
//   - [Between] does the same between ends that the caller chooses;
//   - [Quantile] gives each level about as many samples.
//
// [Bands.Level] places any transaction, also one that the fit never saw.
// [Bands.Stats] gives the rows of the paper's tables, and [FitLogNormal] the
// curve of its histogram.
//
// In the paper these are equation 18 ([Sample.ValuePerBit]), and algorithms 1 and 7
// ([Uniform]), 6 ([FitLogNormal]) and 8 ([Bands.Stats]).
//
// Samples of zero value belong to the last level and stay out of fits and
// statistics. All types are values and safe for concurrent use, and no function
// changes or keeps the slice that it is given.
package segment
