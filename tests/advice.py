"""Do what a message says."""

import re

import pandas as pd

import pypsa_chp as chp


def follow(message, n):
    """Run the line that the message gives after the word "run"."""
    (line,) = re.findall(r"run `([^`]+)`", str(message))
    exec(line, {"n": n, "pd": pd, "chp": chp})
