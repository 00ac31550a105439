"""A .nc file is read whole and sound, or refused; it is written whole or not at all."""

import json
import shutil

import netCDF4
import pypsa
import pytest
import xarray as xr

import pypsa_chp as chp
from pypsa_chp.errors import InputError
from pypsa_chp.io import read_network, write_network
from pypsa_chp.network import read_units


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    n = pypsa.Network(snapshots=range(2))
    chp.add_fuel(n, "gas", price=20)
    chp.add_heat_zone(n, "North", demand=[8, 16])
    boiler = chp.PerformanceCurve(fuel=[0, 100], heat=[0, 80])
    chp.add_unit(n, "Boiler", boiler, fuel_bus="gas", zones="North")
    path = tmp_path_factory.mktemp("saved") / "plant.nc"
    write_network(n, path)
    return path


@pytest.fixture
def path(saved, tmp_path):
    return shutil.copy(saved, tmp_path / "plant.nc")


def test_a_network_comes_back_without_a_look_at_the_web(path, monkeypatch):
    allowed = []
    monkeypatch.setattr(
        "pypsa.network.io._check_for_update",
        lambda *_: allowed.append(pypsa.options.general.allow_network_requests),
    )
    with pypsa.option_context("general.allow_network_requests", True):
        n = read_network(path)
    assert allowed == [False]
    assert read_units(n)[0].performance.heat.tolist() == [0, 80]
    assert n.loads_t.p_set["North demand"].tolist() == [8, 16]


def cut_short(path):
    path.write_bytes(path.read_bytes()[:3000])


def plain_text(path):
    path.write_text("name,price\ngas,20")


def weather(path):
    xr.Dataset({"temperature": ("time", [1.0, 2.0])}).to_netcdf(path)


def huge_when_unpacked(path):
    with netCDF4.Dataset(path, "a") as file:
        file.createDimension("long", 2**40)
        file.createVariable("empty", "f8", "long", zlib=True)


def newer_format(path):
    with netCDF4.Dataset(path, "a") as file:
        meta = json.loads(file.meta)
        (ours,) = meta.values()
        ours["format"] = 4
        file.meta = json.dumps(meta)


def code_for_performance(path):
    with netCDF4.Dataset(path, "a") as file:
        file["links_chp_performance"][1] = "__import__('os').getcwd()"


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (cut_short, "damaged"),
        (plain_text, "not a netCDF"),
        (weather, "not a PyPSA network"),
        (huge_when_unpacked, "too large"),
        (newer_format, "newer"),
        (code_for_performance, "Boiler.*damaged"),
        (lambda path: path.rename(path.with_name("plants.nc")), "Did you mean 'plants.nc'"),
    ],
)
def test_a_bad_file_is_refused(path, damage, cause):
    damage(path)
    with pytest.raises(InputError, match=f"plant.nc.*{cause}"):
        read_network(path)


def test_a_crash_of_the_netcdf_library_is_an_input_error(path, tmp_path, monkeypatch):
    (tmp_path / "netCDF4.py").write_text("import os\ndef Dataset(path): os._exit(134)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(InputError, match="plant.nc is damaged"):
        read_network(path)


def test_an_interrupted_write_leaves_the_old_file(path, saved, monkeypatch):
    def half_write(_, target):
        target.write_bytes(b"half")
        raise KeyboardInterrupt

    monkeypatch.setattr(pypsa.Network, "export_to_netcdf", half_write)
    with pytest.raises(KeyboardInterrupt):
        write_network(pypsa.Network(), path)
    assert list(path.parent.iterdir()) == [path]
    assert path.read_bytes() == saved.read_bytes()
