"""Certified arrays: harmonics, rotation matrices, couplings, maps and spectra, and the paper's matrices.

A public function reads its `arguments` and its `goal`, and returns a `ball_array`. Most have two routes. The
modules `pair_*` work in compiled pairs of doubles, where `patience` finds that they pay. Arb does all the
rest, at any precision, in `arb_*` or beside the function. `real_balls` serves code that is written for both.
"""
