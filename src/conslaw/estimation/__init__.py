"""The error bar of a run, and the choice of a grid and steps that meet `accuracy`.

It may import `io` and all below it. Read `estimated_run` first.

**The estimate.** A *companion* repeats the run with dx and dt both changed (`companion`). Where
the error is C·h^p, two runs whose errors differ by the *gain* G differ by e·|1 - 1/G| if the
companion is finer, and by e·(G - 1) if it is coarser, which gives the run's own error e
(`estimate`). A finer companion hardly depends on G, and so holds even where the run is far from
its nominal order. A coarser one is cheap but rests on G, so it is checked by a finer one whenever
that could change the verdict. The companion runs after the main run and reads its frames, so it
cannot alter them. The estimate gives at most one warning.

**The choice.** Orders come from the accuracy alone (`io.config.sections.accuracy`). `first_guess`
takes the grid from the smoothness of the data and of a rough pilot run, and the steps from that
run's step control. `accuracy` then runs, estimates and refines, until the error is small enough or
stops falling fast enough. Every decision counts work and not seconds, so it repeats.
"""
