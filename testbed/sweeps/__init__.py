"""Many runs: strategies × settings × seeds, stored as they end so that a sweep can resume.

A sweep file becomes a `definition`, its `expansion` a checked request for each strategy and point,
and each seed of those one of the `jobs`. A job's id is a digest of all that decides its result
(see `sources`). The `engine` skips the ids that the `folder` holds, and hands the rest to `local`
or `cluster` workers. Each is a `worker` process, `performing` one job at a time and sending back
its `record`. `results` reads the folder as tables, and `statistics` takes means over seeds.
"""
