"""Maps and movement through SUMO's programs.

`network` builds and reads maps. `own_traffic` drives a configuration's demand, and `roaming` a
fixed number of cars. Both go through `simulation`, which runs SUMO and caches the trace.

A `drive` says how that was done, and `live_plan` makes of it a run beside a network. `live` steps
that, in the process of `stepper`, and `revisions` turns its positions into the stations' movement.
"""
