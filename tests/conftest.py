import gc
import logging
import os

# PyPSA looks for a newer release of itself whenever it opens a file.
os.environ["PYPSA_GENERAL__ALLOW_NETWORK_REQUESTS"] = "false"
os.environ["MPLBACKEND"] = "Agg"

for library in ("pypsa", "linopy"):
    logging.getLogger(library).setLevel(logging.ERROR)


def pytest_collection_finish():
    """pandas and xarray make so many small objects that Python spends long looking for garbage."""
    gc.freeze()
    gc.set_threshold(100_000)
