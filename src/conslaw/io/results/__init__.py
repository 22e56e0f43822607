"""The HDF5 result and the journal: their formats, and writing them so that nothing is lost.

It may import `integrate` and the packages below that.

A run appends rows to a checksummed `journal`, with a checkpoint every few seconds. When it stops,
`writer` copies them to a draft, which is renamed over the result and synced before the journal is
removed. So a kill at any moment leaves a journal or a whole result, and a reader needs no lock.
A signal stops the stepping, and has its usual effect once that copy is made. Off the main thread
Python delivers no signals, and the journal is what remains.

Runs exclude each other by a lock on `.NAME.h5.lock` (`locking`). On a file system without locks,
each leaves a claim in the folder `.NAME.h5.claims` and renews it every 5 seconds. A killed run's
claim is ignored at once on the same machine, and after a minute on another.

`format` has what a file says of itself, as every release wrote it, and `reader` checks that against
the datasets. `identity` decides whether a stored run is of the same experiment, and `resuming`
what to do about it.
"""
