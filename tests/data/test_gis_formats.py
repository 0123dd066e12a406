"""Each GIS format, plain and packed, and the guard that keeps GDAL from following a file's links."""

import gzip
import socketserver
import subprocess
import sys
import threading

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest

from heuristics import InputError, read_network
from tests.data.conftest import heard, zipped
from tests.data.test_gis import is_in_place, net, refused, sites, zones  # noqa: F401

IDS = ["007", "12-01-01", "Città"]


@pytest.fixture
def place(net):  # noqa: F811
    """Names a file as the facilities, whose ids GDAL might take for a number and a date, and gives the folder."""
    zones().to_csv(net / "zones.csv", index=False)
    (net / "facilities.csv").unlink()
    pd.DataFrame({"facility": IDS, "capacity": 100}).to_csv(net / "offers.csv", index=False)

    def name(file, content=None, more=""):
        if content is not None:
            (net / file).write_bytes(content.encode() if isinstance(content, str) else content)
        (net / "network.yaml").write_text(f"facilities: {{file: '{file}', {more}}}")
        return net

    return name


def written(folder, suffix, crs=32633):
    """The files of a layer, by their paths in a folder."""
    folder.mkdir()
    driver = {"gdb": "OpenFileGDB", "kml": "LIBKML"}.get(suffix)
    sites(4326 if suffix == "kml" else crs).assign(facility=IDS).to_file(folder / f"sites.{suffix}", driver=driver)
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "fgb", "gdb", "gml", "kml"])
def test_a_format_is_read_plain_and_packed_and_is_left_as_it_was(place, tmp_path, suffix):
    files = written(tmp_path / "out", suffix)
    folder = place(f"sites.{suffix}")
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    inside = {f"data/{name}": content for name, content in files.items()} | {"README.txt": "Open data"}
    forms = {f"sites.{suffix}": None, "all!.kmz" if suffix == "kml" else "all!.zip": zipped(**inside)}
    if suffix not in ("shp", "gdb"):
        forms[f"sites.{suffix}.gz"] = gzip.compress(files[f"sites.{suffix}"])
    for name, content in forms.items():
        before = {file: file.read_bytes() for file in place(name, content).rglob("*") if file.is_file()}
        network = heard(lambda: read_network(folder))[0]
        order = [network.facilities.index(each) for each in IDS]  # FlatGeobuf sorts its features
        assert abs(network.facility_xy[order] - sites().get_coordinates().to_numpy()).max() < 1e-5
        assert before == {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}
    assert pyogrio.get_gdal_config_option("GML_FIELDTYPES") is None


def test_an_archive_with_one_layer_in_several_formats(place, tmp_path):
    files = {suffix: written(tmp_path / suffix, suffix) for suffix in ("shp", "kml", "gpkg")}
    folder = place("all.zip", zipped(**files["shp"], **files["kml"]))
    network, said = heard(lambda: read_network(folder))
    assert is_in_place(network) and "layer not read: 'sites.kml'" in said[-1]
    assert "among 'sites.kml', 'sites.gpkg'" in refused(place("all.zip", zipped(**files["kml"], **files["gpkg"])))
    assert is_in_place(heard(lambda: read_network(place("all.zip", more="layer: sites.gpkg")))[0])


def test_a_newer_format_is_read_only_if_it_is_named(place, tmp_path):
    folder = place("facilities.kml", written(tmp_path / "out", "kml")["sites.kml"])
    (folder / "network.yaml").unlink()
    assert "demand needs a travel table" in refused(folder)


def test_an_encoding_that_is_not_stated(place, tmp_path):
    sites(name=["Łomża", "b", "c"]).assign(facility=["007", "12-01-01", "x"]).to_file(
        tmp_path / "a.shp", encoding="cp1250"
    )
    content = zipped(**{f"a.{end}": (tmp_path / f"a.{end}").read_bytes() for end in ("shp", "shx", "dbf", "prj")})
    folder = place("a.zip", content)
    (folder / "offers.csv").write_text("facility,capacity\n007,100\n12-01-01,100\nx,100\n")
    assert "`encoding` in network.yaml" in "".join(heard(lambda: read_network(folder))[1])
    assert read_network(place("a.zip", more="encoding: cp1250")).facility_name[0] == "Łomża"


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "fgb"])
def test_long_ids_beside_a_null(place, suffix):
    ids = pd.array([2**60 + 1, 2**60 + 3, None], dtype="Int64")
    folder = place(f"sites.{suffix}", more="unknown: drop")
    gpd.GeoDataFrame({"facility": ids}, geometry=sites().geometry).to_file(folder / f"sites.{suffix}")
    (folder / "offers.csv").write_text(f"facility,capacity\n{ids[0]},200\n{ids[1]},200\n")
    network = heard(lambda: read_network(folder))[0]
    assert network.facility_xy[network.facilities.index(str(ids[1]))].tolist() == [14.77, 40.68]


@pytest.fixture
def server(monkeypatch):
    """A server of the test's own. It has an `address`, and keeps the `requests` that it gets."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            self.server.requests.append(self.rfile.readline())
            self.wfile.write(b"HTTP/1.0 404 Not Found\r\nContent-Length: 0\r\n\r\n")

    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "127.0.0.1")
    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as own:
        own.requests, own.address = [], f"http://127.0.0.1:{own.server_address[1]}"
        threading.Thread(target=own.serve_forever, args=(0.01,), daemon=True).start()
        yield own
        own.shutdown()


def virtual(source):
    layer = f'<OGRVRTLayer name="sites"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
    return f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"


@pytest.mark.parametrize("suffix", ["vrt", "geojson", "json", "gpkg", "dbf", "fgb", "gdb", "gml", "kml", "kmz", "zip"])
def test_a_virtual_layer_is_refused_under_any_name(place, server, suffix):
    content = virtual(f"/vsicurl/{server.address}/sites.geojson")
    packed = suffix in ("zip", "kmz")
    assert f"sites.{suffix}" in refused(place(f"sites.{suffix}", zipped(**{"a.kml": content}) if packed else content))
    assert not server.requests


def test_gdal_would_follow_such_a_link_by_itself(server, tmp_path):
    (tmp_path / "sites.gml").write_text(virtual(f"{server.address}/sites.geojson"))
    # GDAL gets a process of its own, since pyogrio 0.12 lets no thread run while it waits for the server.
    reading = subprocess.run(
        [sys.executable, "-c", "import pyogrio; pyogrio.raw.read('sites.gml')"], cwd=tmp_path, capture_output=True
    )
    assert b"pyogrio.errors." in reading.stderr
    assert server.requests


def test_links_in_kml_are_not_followed(place, server, tmp_path):
    kml = written(tmp_path / "out", "kml")["sites.kml"].decode()
    link = f"<NetworkLink><Link><href>{server.address}/more.kml</href></Link></NetworkLink></Document>"
    assert "network link, which is not followed" in refused(place("sites.kml", kml.replace("</Document>", link, 1)))
    entity = f'<!DOCTYPE kml [<!ENTITY more SYSTEM "{server.address}/more">]>\n<kml'
    assert "DOCTYPE" in refused(place("sites.kml", kml.replace("<kml", entity, 1)))
    style = f"<!-- {virtual(server.address)} --><styleUrl>{server.address}/a.kml#b</styleUrl><Point"
    assert is_in_place(heard(lambda: read_network(place("sites.kml", kml.replace("<Point", style))))[0])
    assert not server.requests


def test_links_in_gml_are_not_followed(place, server, tmp_path, monkeypatch):
    monkeypatch.setenv("GML_SKIP_RESOLVE_ELEMS", "NONE")
    gml = written(tmp_path / "out", "gml")["sites.gml"].decode()
    schema = f"{server.address}/wfs?SERVICE=WFS&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=ogr:sites"
    link = f'<ogr:more xmlns:xlink="http://www.w3.org/1999/xlink" xlink:href="{server.address}/a.gml#b"/><ogr:facility>'
    assert "sites.xsd" in gml and "urn:ogc:def:crs:EPSG::32633" in gml
    folder = place("sites.gml", gml.replace("sites.xsd", schema).replace("<ogr:facility>", link))
    (folder / "sites.xsd").write_text(f'<schema><include schemaLocation="{server.address}/a.xsd"/></schema>')
    assert is_in_place(heard(lambda: read_network(folder))[0])
    place("sites.gml", gml.replace("urn:ogc:def:crs:EPSG::32633", f"{server.address}/crs"))
    assert not heard(lambda: read_network(folder))[0].geographic
    assert not server.requests


def test_the_authority_of_a_flatgeobuf_is_no_path(place, tmp_path):
    content = written(tmp_path / "out", "fgb")["sites.fgb"]
    assert "is a link" in refused(place("sites.fgb", content.replace(b"EPSG\0", b"./ab\0")))
    assert "damaged" in refused(place("sites.fgb", content[:40]))


def test_a_path_of_gdals_own_is_no_file_of_the_network(place, server):
    assert "leads outside" in refused(place(f"/vsicurl/{server.address}/sites.gpkg"))
    assert "no such file" in refused(place(f"{server.address}/sites.geojson"))
    assert not server.requests


def facilities_in(folder):
    network, said = heard(lambda: read_network(folder))
    return sorted(network.facilities), "\n".join(said)


def refusal_of(folder):
    with pytest.raises(InputError) as caught:
        heard(lambda: read_network(folder))
    return str(caught.value)


@pytest.mark.parametrize("encoding", ["latin-1", "latin_1", "mac_roman", "cp850", "windows-1252"])
def test_a_shapefile_is_read_in_any_encoding_that_python_knows(place, tmp_path, encoding):
    files = written(tmp_path / "out", "shp")
    files["sites.dbf"] = files["sites.dbf"].replace("à".encode(), "à ".encode(encoding))
    del files["sites.cpg"]
    assert facilities_in(place("sites.zip", zipped(**files), f"encoding: {encoding}")) == (IDS, "")


@pytest.mark.parametrize(("part", "at", "count"), [("dbf", 4, b"\2\0\0\0"), ("shx", 24, b"\0\0\0\x3a")])
def test_a_shapefile_that_counts_too_few_rows(place, tmp_path, part, at, count):
    files = written(tmp_path / "out", "shp")
    files[f"sites.{part}"] = files[f"sites.{part}"][:at] + count + files[f"sites.{part}"][at + 4 :]
    folder = place("sites.zip", zipped(**files))
    pd.DataFrame({"facility": IDS[:2], "capacity": 100}).to_csv(folder / "offers.csv", index=False)
    assert "holds 3 rows but counts 2" in facilities_in(folder)[1]


@pytest.mark.parametrize("total", [3, 4])
def test_a_download_that_states_only_its_total(place, total):
    text = sites().assign(facility=IDS).to_json().replace("{", f'{{"totalFeatures": {total}, ', 1)
    assert ("incomplete" in facilities_in(place("sites.geojson", text))[1]) == (total == 4)


def test_geojson_in_an_archive_or_in_lines(place, tmp_path):
    layer = sites().assign(facility=IDS)
    assert facilities_in(place("all.zip", zipped(**{"sites.json": layer.to_json(drop_id=True)}))) == (IDS, "")
    layer.to_file(tmp_path / "lines.geojsonl", driver="GeoJSONSeq")
    assert "one FeatureCollection" in refusal_of(place("sites.geojson", (tmp_path / "lines.geojsonl").read_text()))


def test_any_layer_in_an_archive_can_be_chosen(place, tmp_path):
    file = tmp_path / "city.gpkg"
    sites().assign(facility=IDS).to_file(file, layer="schools")
    folder = place("all.zip", zipped(**{file.name: file.read_bytes(), "terms.txt": "Free to use"}))
    with pytest.warns(UserWarning) as said, pytest.raises(InputError):
        read_network(folder)
    assert any("to read 'city'" in str(each.message) for each in said)
    assert facilities_in(place("all.zip", more="layer: city")) == (IDS, "")
    sites().to_file(file, layer="clinics")
    both = zipped(**{file.name: file.read_bytes(), "parks.geojson": sites().to_json()})
    assert "`file:layer`" in refusal_of(place("all.zip", both, "layer: city"))
    assert facilities_in(place("all.zip", more="layer: 'city:schools'"))[0] == IDS


@pytest.mark.parametrize(("island", "warns"), [(100, True), (20, False)])
def test_features_that_each_have_the_figure_of_the_whole(place, island, warns):
    folder = place("sites.geojson", sites().assign(facility=IDS).to_json())
    offers = sites().iloc[[0, 1, 2, 2]].assign(facility=[*IDS, IDS[2]], capacity=[100, 100, 100, island])
    offers.to_file(folder / "parts.gpkg")
    with (folder / "network.yaml").open("a") as file:
        file.write("\noffers: {file: parts.gpkg, duplicates: sum}")
    assert ("have the same capacity" in facilities_in(folder)[1]) == warns
