"""Maps and movement through SUMO's programs."""
