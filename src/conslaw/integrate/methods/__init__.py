"""The methods in time.

A `TimeMethod` is of one of two kinds, and `choice` picks it.

Without a tableau, the scheme's own formulas are solved for the increment, once or in the substeps
of a `composition`. Each substep keeps the local laws. Free parameters are scaled by the whole
step's max(dx, dt)², or by dx² with a tolerance, so that all of them share one density.

With a tableau, the unknowns are the Legendre coefficients of dt·u_t over the step. An ordinary
Runge-Kutta method keeps the linear laws, and Gauss collocation the quadratic ones too. To keep the
others, Gauss steps carry each product or function of the fields through the step as a variable of
its own, whose rate follows the product or the chain rule (Chen, Gong, Hong and Wang,
arXiv:2108.12097; Tapley, arXiv:2108.06548).

With one stage that is the scheme as it is written. At a stage, f' is corrected along the rate of
its argument, so that the chain rule sums exactly over the step. A function of t follows its
interpolant through the step.

A new Runge-Kutta method is a file like `radau`, and an entry in `choice.BASELINES`.
"""
