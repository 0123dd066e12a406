"""Zones and facilities from GIS files, GeoDataFrames and cells of WKT. GeoPandas writes the files."""

import io
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import shapely

from heuristics import InputError, network_from_frames, read_network, write_network
from heuristics.data import limits
from heuristics.data.formats.typed import typed_rows
from tests.data.conftest import TOWNS, heard, zipped

ZONES = np.array([[14.25, 40.84], [14.7, 40.7], [14.62, 41.05], [14.4, 40.8]])
SITES = np.array([[14.27, 40.85], [14.77, 40.68], [14.63, 41.07]])
FRAMES = {name: pd.read_csv(io.StringIO(TOWNS[name])) for name in ("offers", "demand")}


def zones(crs=4326, **columns):
    squares = shapely.box(*(ZONES - 0.01).T, *(ZONES + 0.01).T, ccw=False)
    return gpd.GeoDataFrame({"zone": ["z1", "z2", "z3", "z4"], **columns}, geometry=squares, crs=4326).to_crs(crs)


def sites(crs=4326, **columns):
    return gpd.GeoDataFrame({"facility": list("ABC"), **columns}, geometry=shapely.points(SITES), crs=4326).to_crs(crs)


def with_xy(layer):
    middles = shapely.centroid(layer.geometry.to_numpy())
    return layer.assign(x=shapely.get_x(middles), y=shapely.get_y(middles))


def is_in_place(network):
    points = np.concatenate([network.zone_xy, network.facility_xy])
    return network.geographic and np.allclose(points, [*ZONES, *SITES], rtol=0, atol=1e-5)


@pytest.fixture
def net(folder):
    """A folder with offers and demand, and the facilities as a plain table."""
    plain = "facility,lon,lat\n" + "".join(f"{name},{x},{y}\n" for name, (x, y) in zip("ABC", SITES, strict=True))
    return folder(**TOWNS | {"travel": None, "facilities": plain})


def refused(path):
    with pytest.raises(InputError) as caught:
        heard(lambda: read_network(path))
    return str(caught.value)


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "zip", "parquet"])
def test_layers_are_read_each_in_its_own_system(net, suffix):
    (net / "facilities.csv").unlink()
    for name, layer in (("zones", zones(32632)), ("facilities", sites(3035, name=["Città", "B", None]))):
        if suffix == "zip":
            layer.to_file(net.parent / f"{name} 2024.shp")
            parts = {f"data/{file.name}": file.read_bytes() for file in net.parent.glob(f"{name}*")}
            (net / f"{name}.zip").write_bytes(zipped(**parts))
        else:
            (layer.to_parquet if suffix == "parquet" else layer.to_file)(net / f"{name}.{suffix}")
    network = read_network(net)
    assert is_in_place(network) and network.facility_name.tolist() == ["Città", "B", ""]
    for (ring,), middle in zip(network.zone_outlines, ZONES, strict=True):
        assert np.allclose(np.abs(ring - middle), 0.01, atol=1e-6) and shapely.LinearRing(ring).is_ccw


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
def test_any_table_may_come_from_a_layer(net):
    zones().rename(columns={"zone": "Code"}).assign(Residents=[5, 6, 7, 4]).to_file(net / "city.gpkg", layer="wards")
    sites().to_file(net / "city.gpkg", layer="other")
    sites(capacity=9, expansion_cost=0.7, School_status="Open").to_file(net / "schools.shp")
    steps = "offers: {file: schools.shp, where: {School_status: Open}}\nzones: {file: city.gpkg, layer: wards}\n"
    steps += "demand: {file: city.gpkg, layer: wards, columns: {zone: Code, demand: Residents}}"
    (net / "network.yaml").write_text(steps)
    network = heard(lambda: read_network(net))[0]
    assert is_in_place(network)
    assert (network.demand.ravel().tolist(), network.expansion_cost.tolist()) == ([5, 6, 7, 4], [0.7] * 3)
    (net / "network.yaml").write_text("zones: city.gpkg")
    assert "among 'wards', 'other'; in network.yaml, `layer` chooses" in refused(net)


def test_the_number_of_a_geojson_feature_is_its_id_only_on_request(net):
    (net / "zones.geojson").write_text(
        zones()
        .drop(columns="zone")
        .set_axis([7, 5, 3, 1])
        .to_json()
        .replace('"id": "', '"id": ')
        .replace('", "type": "Feature"', ', "type": "Feature"')
    )
    (net / "demand.csv").write_text("zone,demand\n1,50\n3,60\n5,70\n7,40\n")
    assert "no column 'zone'" in refused(net)
    (net / "network.yaml").write_text("zones: {columns: {zone: id}}")
    assert np.allclose(read_network(net).zone_xy, ZONES[::-1])


def test_geodataframes():
    def network(zones, facilities):
        return heard(lambda: network_from_frames(**FRAMES, zones=zones, facilities=facilities))[0]

    assert is_in_place(network(zones().rename_geometry("border"), sites(32633)))
    assert is_in_place(network(with_xy(zones(32632)), with_xy(sites(32633))))
    assert is_in_place(network(with_xy(zones()), with_xy(sites())))
    assert is_in_place(network(zones(32632, x=range(4), y=range(4)), sites()))
    flat = network(with_xy(zones(32633)), with_xy(sites(32633)))
    assert not flat.geographic and np.array_equal(flat.facility_xy, with_xy(sites(32633))[["x", "y"]])
    assert np.allclose(flat.zone_outlines[0][0][:4].mean(axis=0), flat.zone_xy[0], atol=1)
    peopled = network(zones(lon=ZONES[:, 0] + 0.005, lat=ZONES[:, 1]), sites(32633))
    assert peopled.zone_xy[0].tolist() == [14.255, 40.84]


@pytest.mark.parametrize(
    ("crs", "write", "yaml"),
    [
        (4326, shapely.to_wkt, ""),
        (4326, shapely.to_geojson, ""),
        (32633, shapely.to_wkt, "zones: {crs: EPSG:32633}"),
        (32633, lambda shape: f"SRID=32633;{shape.wkt}", ""),
        (32633, lambda shape: shapely.to_wkb(shapely.set_srid(shape, 32633), hex=True, include_srid=True), ""),
    ],
)
def test_geometries_in_cells(net, crs, write, yaml):
    layer = zones(crs)
    pd.DataFrame({"zone": layer.zone, "WKT": list(map(write, layer.geometry))}).to_csv(net / "zones.csv", index=False)
    (net / "network.yaml").write_text(yaml)
    assert is_in_place(read_network(net))


def test_a_grid_that_is_not_stated(net):
    with_xy(zones(32633)).drop(columns="geometry").to_csv(net / "zones.csv", index=False)
    assert "`crs` gives a table's coordinate system" in refused(net)
    (net / "network.yaml").write_text("zones: {crs: EPSG:32633}")
    assert is_in_place(read_network(net))
    (net / "network.yaml").write_text("zones: {crs: British}")
    assert "unknown coordinate system 'British'" in refused(net)
    sites(32633).to_file(net / "sites.gpkg")
    (net / "network.yaml").write_text("facilities: sites.gpkg")
    network, said = heard(lambda: read_network(net))
    assert is_in_place(network) and "is taken as WGS 84 / UTM zone 33N" in said[-1]


def test_outlines_are_written_and_read_back(net, tmp_path):
    layer = zones()
    holed = shapely.box(14, 40, 15, 41) - shapely.box(14.1, 40.1, 14.2, 40.2)
    layer.geometry = [holed | shapely.box(15.1, 40, 15.2, 40.1), *layer.geometry[1:3], shapely.Point(14.4, 40.8)]
    layer.to_file(net / "zones.geojson")
    network = read_network(net)
    assert [shapely.LinearRing(ring).is_ccw for ring in network.zone_outlines[0]] == [True, False, True]
    write_network(network, tmp_path / "copy")
    again = read_network(tmp_path / "copy")
    assert (again.fingerprint, again.zone_outlines[3]) == (network.fingerprint, ())
    assert all(map(np.array_equal, sum(again.zone_outlines, ()), sum(network.zone_outlines, ())))


def test_a_zone_across_the_180th_meridian_has_its_centre_there():
    halves = shapely.MultiPolygon([shapely.box(179, -17, 180, -16), shapely.box(-180, -17, -177, -16)])
    layer = zones().set_geometry([halves] * 4, crs=4326)
    network = heard(lambda: network_from_frames(**FRAMES, zones=layer, facilities=sites()))[0]
    assert network.zone_xy[0].tolist() == [-179, -16.5]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("(40.8, 14.4)", "row 3, column geometry: '(40.8, 14.4)' is no geometry"),
        ("LINESTRING (0 0, 1 1)", "is a line"),
        ("", "row 3: no coordinates"),
        ("POINT EMPTY", "row 3: no coordinates"),
        ("SRID=4326;POINT (400000 4500000)", "row 3: (400000, 4500000) is no place in WGS 84"),
    ],
)
def test_a_faulty_geometry_stops_only_a_network_that_needs_it(net, cell, message):
    rows = f'z1,POINT (14 40)\nz2,"{cell}"\nz3,POINT (14 41)\nz4,POINT (15 41)\n'
    (net / "zones.csv").write_text(f"zone,geometry\n{rows}")
    assert message in refused(net)
    (net / "travel.csv").write_text(TOWNS["travel"])
    network, said = heard(lambda: read_network(net))
    assert network.on_map.zone_xy is None and message in said[0]


FLOWS = "zone,facility,flow\nz1,A,50\nz2,B,60\nz3,C,70\nz4,A,40\n"


@pytest.mark.parametrize("tables", [{}, {"travel": None, "flows": FLOWS}], ids=["travel", "flows"])
@pytest.mark.parametrize("suffix", ["gpkg", "shp.zip", "parquet", "csv"])
def test_geometries_that_nothing_needs_only_draw_the_map(folder, tmp_path, tables, suffix):
    net = folder(**TOWNS | tables)
    without = read_network(net)
    for name, layer in (("zones", zones()[::-1]), ("facilities", sites())):
        if suffix == "csv":
            layer.to_csv(net / f"{name}.csv", index=False)
        else:
            (layer.to_parquet if suffix == "parquet" else layer.to_file)(net / f"{name}.{suffix}")
    network, said = heard(lambda: read_network(net))
    assert any("for travel from them" in each for each in said) == bool(tables)
    write_network(network, tmp_path / "copy")
    for each in (network, heard(lambda: read_network(tmp_path / "copy"))[0]):
        assert (each.fingerprint, each.has_travel) == (without.fingerprint, without.has_travel)
        assert is_in_place(each.on_map) and np.allclose(each.zone_outlines[0][0][:4].mean(axis=0), ZONES[0])


def test_the_columns_and_other_features_of_a_layer_count_only_if_it_is_named(folder):
    net = folder(**TOWNS)
    without = read_network(net).fingerprint
    pd.concat([zones()[:1].assign(zone="abroad"), zones()]).to_file(net / "zones.geojson")
    sites(benefit=5).to_file(net / "facilities.gpkg")
    network, said = heard(lambda: read_network(net))
    assert network.fingerprint == without and is_in_place(network.on_map) and "to use 'benefit' too" in said[0]
    (net / "network.yaml").write_text("facilities: facilities.gpkg")
    assert read_network(net).facility_benefit.tolist() == [5, 5, 5]
    zones()[1:].to_file(net / "zones.geojson")
    assert "no feature for 1 zone ('z1')" in heard(lambda: read_network(net))[1][0]


def test_a_zone_that_is_left_out_leaves_the_map(folder):
    net = folder(
        **TOWNS | {"travel": TOWNS["travel"].replace("15,6,25", ",,"), "network.yaml": "travel: {no_routes: drop}"}
    )
    zones().to_file(net / "zones.gpkg")
    assert np.allclose(read_network(net).on_map.zone_xy, ZONES[[0, 2, 3]])


def test_x_and_y_stand_unless_their_systems_would_give_wrong_travel():
    def reading(zone_system, site_system, **more):
        layers = {"zones": with_xy(zones(zone_system)), "facilities": with_xy(sites(site_system))}
        plain = {name: pd.DataFrame(layer.drop(columns="geometry")) for name, layer in layers.items()}
        network, said = heard(lambda: network_from_frames(**FRAMES, **layers, **more))
        without = heard(lambda: network_from_frames(**FRAMES, **plain, **more))[0]
        return network.fingerprint == without.fingerprint, "".join(said)

    assert reading(32633, 25833) == (True, "")  # one zone of UTM, on two datums that agree
    assert reading(32632, 32633) == (False, "")
    assert reading(32632, 32633, travel=pd.read_csv(io.StringIO(TOWNS["travel"]))) == (True, "")
    assert "distances are 1.32 times the true ones" in reading(3857, 3857)[1]  # 1 / cos(40.8°)


def test_other_things_may_be_called_geometry(towns):
    assert towns(zones="zone,geometry,Geometry\nz1,,a\nz2,,b\nz3,,c\nz4,,d\n")[0].fingerprint == towns()[0].fingerprint
    network = network_from_frames(
        offers=pd.DataFrame({"facility": "A", "service": ["Art", "Geometry"], "capacity": 9}),
        demand=pd.DataFrame({"zone": ["z1"], "Art": 5, "Geometry": 6}),
        travel=pd.DataFrame({"zone": ["z1"], "A": 1}),
    )
    assert network.demand.tolist() == [[5, 6]]


def test_a_layer_that_does_not_fit_is_left_out_unless_it_is_named(net):
    (net / "travel.csv").write_text(TOWNS["travel"])
    without = read_network(net).fingerprint
    zones().rename(columns={"zone": "ward"}).to_file(net / "zones.geojson")
    network, said = heard(lambda: read_network(net))
    assert network.fingerprint == without and "is not read" in said[0] and "no column 'zone'" in said[0]
    (net / "network.yaml").write_text("zones: zones.geojson")
    assert "no column 'zone'" in refused(net)


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp"])
def test_damaged_and_large_files(net, suffix, monkeypatch):
    file = net / f"zones.{suffix}"
    zones().to_file(file)
    vertices = "16 vertices or more" if suffix == "geojson" else "10 vertices or more"  # where the count stops
    for limit, unit in (("VERTICES", vertices), ("CELLS", "8 cells"), ("FILE_BYTES", "bytes")):
        with monkeypatch.context() as patch:
            patch.setattr(limits, limit, 7)
            assert any("zones." in line and f"{unit}; the limit" in line for line in refused(net).splitlines())
    for content in (file.read_bytes()[:300], b"zone,x,y\nz1,1,1\n", b""):
        file.write_bytes(content)
        assert f"zones.{suffix}" in refused(net)


def test_without_the_extra_the_error_says_what_to_install(net, monkeypatch):
    zones().to_file(net / "zones.gpkg")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    monkeypatch.setitem(sys.modules, "heuristics.data.columns.geometry", None)
    monkeypatch.delattr("heuristics.data.columns.geometry", raising=False)
    assert 'pip install "rationalize[gis]"' in refused(net)
    zones().to_csv(net / "zones.csv", index=False)
    assert 'pip install "rationalize[gis]"' in refused(net)
    zones(lon=ZONES[:, 0], lat=ZONES[:, 1]).to_csv(net / "zones.csv", index=False)
    assert is_in_place(heard(lambda: read_network(net))[0])


@pytest.mark.parametrize(
    "system",
    [
        '"crs":{"type":"link","properties":{"href":"local.prj"}}',
        '"crs":{"type":"link","meta":{},"properties":{"href":"local.prj"}}',
        '"crs":{"type":"link","properties":{"title":"{x}","href":"local.prj"}}',
        r'"crs":{"type":"link","properties":{"hr\u0065f":"local.prj"}}',
        r'"\u0063RS":{"type":"URL","properties":{"URL":"local.prj"}}',
        r'"crs\u0000":{"type":"link","properties":{"href":"local.prj"}}',
        '"crs":{"type":"link","properties":{"href":"local.prj"}},"bbox":[1,2,3,4],"crs":null',
        '"geometry":{"crs":{"type":"link","properties":{"href":"local.prj"}}}',
        """'crs':{"type":"link",/* no JSON */"properties":{"href":"local.prj"}}""",
    ],
)
def test_a_linked_system_is_refused_however_it_is_spelled(net, system, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)  # so that GDAL never sees the file
    (net / "zones.geojson").write_text(f'{{"type":"FeatureCollection",{system},"features":[]}}')
    assert ("JSON is not valid" if "/*" in system else "is a link") in refused(net)


def test_a_link_that_is_no_system_is_only_data(net):
    zones(32633, url="local.html", crs_note='"crs":{{"href"').to_file(net / "zones.geojson")
    assert heard(lambda: read_network(net))[0].zone_outlines


@pytest.mark.parametrize("form", ["parquet", "gpkg", "shp", "shp.zip", "geojson", "csv", "pandas", "pyarrow"])
def test_too_many_vertices_are_refused_before_all_are_built(net, form, monkeypatch):
    layer = gpd.GeoDataFrame(
        {"zone": [f"z{i}" for i in range(200)]}, geometry=[shapely.Point(14, 40).buffer(0.1, 25)] * 200, crs=4326
    )
    monkeypatch.setattr(limits, "VERTICES", 1000)
    if form != "csv":  # whose cells are text already
        for module in ("parquet", "layers", "frames"):
            monkeypatch.setattr(f"heuristics.data.formats.{module}.typed_rows", refusing_geometry)
    with pytest.raises(InputError, match="vertices or more") as refusal:
        if form in ("pandas", "pyarrow"):
            heard(lambda: network_from_frames(**FRAMES, zones=layer if form == "pandas" else pa.table(layer.to_wkb())))
        else:
            write = {"parquet": layer.to_parquet, "csv": layer.to_csv}.get(form, layer.to_file)
            write(net / f"zones.{form}")
            heard(lambda: read_network(net))
    # Each polygon has 101 vertices, so the count ends at the tenth. GeoJSON's are counted in its text.
    assert f"with {'20,000' if form == 'geojson' else '1,010'} vertices" in str(refusal.value)


def refusing_geometry(where, headings, blocks, first):
    assert "geometry" not in headings
    return typed_rows(where, headings, blocks, first)
