"""An independent check of a result's JSON. It shares no code with the solver, and runs if it is copied elsewhere.

Read `question`, `models`, `values`, `search`, `hazards`, `bounds` and `verdict` in that order, beside docs/method.md,
whose statements they cite as B1 and so on. docs/verifying.md has the format.
"""
