"""The checks that every model shares: from tables of numbers to findings."""
