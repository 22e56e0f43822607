"""Several runs that answer one question: `converge`, `sweep` and `tune`.

It may import any package but the commands, and uses `plots` only to save a convergence study.
Start at `converging`, `sweeping` or `tuning`.

`converge` and `tune` run `variants` of one experiment, resolved again from its stored config, so
that all have the scheme that was chosen for the first.

`sweep` checks every member before it runs any. A `Job` holds the stored config, with its data and
with Python functions as formulas or tables, so it can go to another process (`jobs`) or to a Dask
worker (`cluster`), which must have the same digest of conslaw's code and catalogue.

`tune` starts from 0 and from the config's values. `minimizing` measures each parameter's scale,
descends by Gauss-Newton steps, backs away from values at which a run fails, and scans each axis
for other minima. Of nearly equal ones it prefers that nearer 0, and drops digits that do not
matter. If there is no true solution, `objectives` extrapolates ever finer runs by Richardson's
method until they are 200 times more accurate than the config's own, or 32 times finer. Those
runs are cached, keep a periodic grid's period, and cover the whole time even with a horizon.
"""
