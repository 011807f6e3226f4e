"""Every model that the data allow, and one note on them all."""
