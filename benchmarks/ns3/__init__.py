"""The radio beside ns-3.37: its reference program, its results, and the same cases here."""
