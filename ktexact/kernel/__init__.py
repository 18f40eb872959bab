"""The compiled arithmetic of one order's twist and one degree's turn, each with a bound on its error."""
