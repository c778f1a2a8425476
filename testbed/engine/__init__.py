"""What every run stands on, whatever it is made of: time, space, and the record of what happens.

A `Clock` says what time it is and calls things later. The simulator's is the `EventQueue`, which
any number of media share; an emulated station's follows the wall clock. A `World` says where
stations are now. Stations and media write typed rows to a `Journal`, which a back end empties into
a `Recorder` as the run goes on. That puts them in a `Spool`, on disk unless they are few.
"""
