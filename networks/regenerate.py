"""Write the reference system to networks/ieee30.nc: `python networks/regenerate.py`."""

from pathlib import Path

import pypsa_chp as chp

if __name__ == "__main__":
    chp.write_network(chp.cases.ieee30(), Path(__file__).with_name("ieee30.nc"))
