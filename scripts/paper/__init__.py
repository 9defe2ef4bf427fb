"""The claims and figures behind `reproduce_paper.py`."""
