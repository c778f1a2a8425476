"""What a run does for a user who explores it: it answers the prompt, and feeds the live view.

The prompt is another process, and asks over sockets in the run's private folder (`control`). The
hub moves stations and takes links down (`steering`). Each station shows its own tables
(`inspection`). Whatever is changed goes into the hub's logbook as a `Change`, and the stored
movement and outages are worked out from those, so they are true even if the run is killed.
"""
