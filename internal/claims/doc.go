// Package claims holds only tests. They use the public API, as a user would, to check
// what the paper, the proofs and the manual say.
package claims
