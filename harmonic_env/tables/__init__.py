"""From text, workbooks and pandas frames to labelled arrays of payoffs. Nothing here knows a game.

A file becomes a grid of text cells (`delimited`, `workbook`). That has one row a profile or is a
matrix, and `payoffs` makes the array from its numbers. `files` takes these steps in turn. Whatever
one takes for granted that the table does not prove, it tells `Reading.assume`.
"""
