"""Network adjustment: the conversion manual's 改算 and 改測 (articles 17-32), and GNU Gama's files.

`model` to `suspects` know only flat axes and least squares. `procedure` and what it calls add the reductions,
weights and limits of 作業規程の準則. The page loads this package when it is first used.
"""
