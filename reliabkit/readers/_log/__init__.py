"""Reading a log, in two steps with a recipe between them.

``export`` loads the files. ``propose`` makes a recipe for them, and holds all the guesswork, with
``traits``, ``columns``, ``labels``, ``judge`` and the ranked rules of ``../rules.toml``. ``follow``
applies a recipe and guesses nothing, with ``prepare``, ``times``, ``stops`` and ``cycles``.
``review`` then looks for reasons to doubt the result, and ``draft`` ties the steps together.
"""
