"""From an equation as its author types it to a real system of first order in time.

Read `pde_file` first. It takes these steps:

1. `terms` and `fields` find the unknowns, and `formulas` multiplies each equation out. A function
   of the coordinates is a variable with derivatives of its own, of which nothing else is assumed,
   except that a reciprocal or a root knows its base. A complex equation becomes two real ones.
   `operator_entries` reads the nonlocal operators, and undoes an outer derivative such as KP's.
2. `weighting` gives all the multiples of an equation one form, for which `coefficients` recognises
   a product rule that was worked out on explicit formulas. The weights are stored with any
   characteristics; files without them go by `fixed_weights`.
3. `reduction` adds a field for each second time derivative, and differentiates each constraint.
4. `listed_laws` verifies the characteristics that the document lists.

It may import `algebra`, `syntax` and the rest of `pde`.
"""
