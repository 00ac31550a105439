import logging
import os

# PyPSA looks for a newer release of itself whenever it opens a file.
os.environ["PYPSA_GENERAL__ALLOW_NETWORK_REQUESTS"] = "false"
os.environ["MPLBACKEND"] = "Agg"

for library in ("pypsa", "linopy"):
    logging.getLogger(library).setLevel(logging.ERROR)
