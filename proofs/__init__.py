"""The lemmas, and the programs that check some of them."""
