"""An independent check of a result's JSON. It shares no code with the solver, and runs if copied elsewhere.

Read `fields`, `question`, `models`, `values`, `search`, `bounds` and `verdict` in that order, beside docs/method.md,
whose statements they cite as B1 and so on. docs/verifying.md has the format.
"""
