"""Goals for z3 and Gappa, made by running ktexact's own source on symbols. See proofs/README.md."""
