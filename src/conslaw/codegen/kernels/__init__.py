"""The loops over the grid that evaluate the graphs of `ir`.

Read `kernel_code` first: it gives a scheme's kernels, from the cache or else from `loops`, which
writes each as a `row_loop`. Formulas that are wanted at a few nodes only go on a `tape` instead.
"""
