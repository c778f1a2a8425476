"""From what the user asked for to a run that is fully decided.

`plugins` finds the topology and the strategy, and `request` checks their settings. The topology's
`build` then fills in a `Scenario`, from which `planning` makes a `RunPlan`: each station's radios,
strategies, store and applications, the wires, and the movement. Whatever cannot run is refused
here.
"""
