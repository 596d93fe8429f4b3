"""An independent check of a result's JSON. It shares no code with the solver, and runs if it is copied elsewhere.

docs/verifying.md has the format, and the order in which to read these files. They cite the statements of
docs/method.md as B1 and so on.
"""
