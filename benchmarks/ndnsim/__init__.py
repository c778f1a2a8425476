"""The whole stack beside ndnSIM: its scenario program, its figures, and the same cases here."""
