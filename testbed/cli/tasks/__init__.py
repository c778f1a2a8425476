"""The users' tasks. Each module imports its heavy parts inside the task, so help stays quick."""
