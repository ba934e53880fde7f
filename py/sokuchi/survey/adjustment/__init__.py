"""Network adjustment: the conversion manual's 改算 and 改測 (articles 17-32), and GNU Gama's files.

`least_squares` and `start_values` work on flat axes and know no Japanese rules. `procedure` runs the
`stages`, which add the reductions and weights of 作業規程の準則, and `quality` applies its limits. `papers`
makes the tables, the drawing and the documents. The page loads this package when it is first used.
"""
