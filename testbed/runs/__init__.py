"""One run, from its start to its folder, and from its folder to the same run again."""
