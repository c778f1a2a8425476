"""Maps and movement through SUMO's programs.

`network` builds and reads maps. `own_traffic` drives a configuration's demand, and `roaming` a
fixed number of cars. Both go through `simulation`, which runs SUMO and caches the trace.
"""
