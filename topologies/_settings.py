"""Settings that several topologies have."""

from typing import Annotated, Literal

from testbed import Setting

Cars = Annotated[int, Setting("cars on the road throughout", at_least=1, at_most=10_000)]
Consumers = Annotated[int, Setting("cars that each fetch a video of their own", at_least=1)]
Lanes = Annotated[int, Setting("lanes each way", at_least=1, at_most=8)]
SpeedLimit = Annotated[float, Setting("the speed limit, in m/s", at_least=0.1, at_most=70)]
Area = Annotated[tuple[float, ...], Setting("keep to XMIN,YMIN,XMAX,YMAX, in metres")]
Rsus = Annotated[int, Setting("roadside units, at the busiest junctions", at_least=1)]
Spacing = Annotated[float, Setting("metres between neighbours", above=0, at_most=10_000)]
Following = Annotated[Literal["krauss", "idm"], Setting("the model that generated cars follow")]
