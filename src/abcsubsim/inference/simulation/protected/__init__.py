"""Calls of a user's code in other processes, where a crash, an exit or a hang costs only that call.

simulator     makes a failed draw of a call that was lost
keeping       where its answers are kept
session       lends workers to the calls of one run, and keeps their time limit
dask_cluster  makes those calls on other machines
process       the run's end of one worker
keeper        starts the worker, and outlives both it and the run to clear up
worker        loads the code, and answers calls
scratch       the worker's own folder
"""
