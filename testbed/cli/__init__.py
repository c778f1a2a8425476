"""The command line.

`program` gathers the tasks in `tasks/`, parses the words with invoke, calls one task, and turns an
error into one message and an exit status. Every task's module is imported for the help, so a task
imports what is slow only when it runs.
"""
