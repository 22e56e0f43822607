"""Direct solvers for the periodic band matrices of local schemes in one dimension.

Read `lane_solver` first. The grid is cut into eight segments, which are eliminated side by side
in the lanes of a vector, by code generated for the band's width and block size. `cyclic_reduction`
then joins them. `stage_solver` solves the stage equations with these solvers.

If a trial on the initial Jacobian shows it to be well conditioned, the factors are in single
precision. They only steer the iteration: the residual and the test for convergence are in double.

That elimination exchanges no rows between nodes, and watches its multipliers. If they grow, the
step turns to double precision, and then to the much slower `pivoting_solver`, which also serves
grids whose segments are shorter than the band.
"""
