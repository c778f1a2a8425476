"""One run, from its start to its folder, and from its folder to the same run again.

`execution.execute` plans a request and has a back end record it. `collection` turns the recording
into a `Run`, with the `provenance` that repeats it. `storage` writes that and its `inputs` to a
stage, which `folders` moves into place, and adds the report last. `rerun` starts from a folder.
"""
