"""Folders, archives and catalogues, and their limits."""

import io
import tarfile
import tracemalloc
import zipfile

import pytest
import yaml

from nfv_placer.descriptors import load_service, parse_service
from nfv_placer.descriptors.packages import archives, package_from_bytes
from nfv_placer.model.errors import InputError
from tests.descriptors.dialects.samples import (
    link,
    read,
    save,
    servers,
    template,
    vnf,
    vnfd,
    warned,
)

META = "TOSCA-Metadata/TOSCA.meta"
NSD = template({"box": vnf("box-id", "lan"), "lan": link()})
PACKAGE = {
    META: "CSAR-Version: 1.1\r\nEntry-Definitions: Definitions/nsd.yaml\r\n",
    "Definitions/nsd.yaml": NSD,
    "Definitions/büchse.yaml": vnfd("box-id"),
}
SIZED = {"box": [(1, 2, 1024)]}


def content(value):
    if isinstance(value, dict):
        value = yaml.safe_dump(value)
    return value.encode() if isinstance(value, str) else value


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, value in files.items():
            archive.writestr(name, content(value))
    return stream.getvalue()


def tarred(files, compression="gz", links=()):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode=f"w:{compression}") as archive:
        for name, value in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content(value))
            archive.addfile(member, io.BytesIO(content(value)))
        for name, target in links:
            member = tarfile.TarInfo(name)
            member.type, member.linkname = tarfile.SYMTYPE, str(target)
            archive.addfile(member)
    return stream.getvalue()


@pytest.mark.parametrize("wrapper", ["", "./", "package/"])
@pytest.mark.parametrize("compression", ["zip", "", "gz", "bz2", "xz"])
def test_an_archive_is_read_from_disk_or_from_bytes(tmp_path, compression, wrapper):
    files = {wrapper + name: value for name, value in PACKAGE.items()}
    files["__MACOSX/Definitions/._nsd.yaml"] = b"\0\5\26\7"
    data = zipped(files) if compression == "zip" else tarred(files, compression)
    (tmp_path / "package").write_bytes(data)
    assert servers(load_service(tmp_path / "package")) == servers(parse_service(data)) == SIZED
    assert [path.name for path in tmp_path.iterdir()] == ["package"]


@pytest.mark.parametrize("declared", [True, False])
def test_a_folders_service_is_found(tmp_path, declared):
    save(tmp_path, {name: value for name, value in PACKAGE.items() if declared or name != META})
    assert servers(load_service(tmp_path)) == SIZED


def test_a_folder_of_several_services_names_them(tmp_path):
    save(tmp_path, {"one.yaml": NSD, "two.yaml": NSD})
    with pytest.raises(InputError, match=r"several descriptors \(one\.yaml, two\.yaml\)"):
        load_service(tmp_path)


def test_a_vnfd_is_found_in_an_archive_inside_the_archive():
    data = zipped({"nsd.yaml": NSD, "vnfs/box.csar": zipped({"box.yaml": vnfd("box-id")})})
    assert servers(parse_service(data)) == SIZED


def test_an_error_in_a_member_names_the_archive_the_member_and_the_line():
    with pytest.raises(InputError, match=r"up\.csar!Definitions/nsd\.yaml:2: duplicate key"):
        parse_service(zipped(PACKAGE | {"Definitions/nsd.yaml": "a: 1\na: 2\n"}), name="up.csar")


@pytest.mark.parametrize("pack", [zipped, tarred])
@pytest.mark.parametrize(
    "name", ["../x.yaml", "/x.yaml", "a/../../x.yaml", "..\\x.yaml", "C:/x.yaml"]
)
def test_a_member_outside_the_package_is_refused(pack, name):
    with pytest.raises(InputError, match="lies outside the package"):
        parse_service(pack(PACKAGE | {name: "a: 1"}))


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_a_truncated_archive_is_refused(pack):
    with pytest.raises(InputError, match="the archive cannot be read"):
        parse_service(pack(PACKAGE)[:200])


def test_an_entry_outside_the_package_is_refused(tmp_path):
    save(tmp_path, {"nsd.yaml": NSD, f"in/{META}": "Entry-Definitions: ../nsd.yaml"})
    with pytest.raises(InputError, match=r"TOSCA\.meta:1: .*not in the package"):
        load_service(tmp_path / "in")


@pytest.mark.parametrize("absolute", [True, False])
def test_an_import_leaves_the_package_only_for_a_catalogue(tmp_path, absolute):
    outside = save(tmp_path / "out", {"box.yaml": vnfd("box-id")})
    top = NSD | {"imports": [str(outside) if absolute else "../out/box.yaml"]}
    with pytest.raises(InputError, match="lies outside the package"):
        read(tmp_path / "in", top)
    with pytest.raises(InputError, match="lies outside the package"):
        parse_service(top)
    assert servers(read(tmp_path / "in", top, catalog=[outside.parent])) == SIZED


def test_a_symbolic_link_out_of_the_package_is_not_followed(tmp_path):
    outside = save(tmp_path / "out", {"box.yaml": vnfd("box-id")})
    top = NSD | {"imports": ["box.yaml", "folder/box.yaml"]}
    (tmp_path / "in").mkdir()
    (tmp_path / "in/box.yaml").symlink_to(outside)
    (tmp_path / "in/folder").symlink_to(outside.parent)
    in_archive = parse_service(tarred({"nsd.yaml": top}, links=[("box.yaml", outside)]))
    for service in (read(tmp_path / "in", top), in_archive):
        assert servers(service) == {"box": []}
        assert warned(service, "'box.yaml' was not found")


@pytest.mark.parametrize("pack", [zipped, tarred])
@pytest.mark.parametrize("name", ["large.yaml", "large.img"])
def test_an_archive_that_expands_too_far_is_refused_in_little_memory(monkeypatch, pack, name):
    monkeypatch.setattr(archives, "MAX_DESCRIPTOR_BYTES", 2**20)
    data = pack(PACKAGE | {name: b" " * 2**23})
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="the limit"):
            parse_service(data)
        assert tracemalloc.get_traced_memory()[1] < 2**21
    finally:
        tracemalloc.stop()


def test_archives_inside_an_archive_share_its_limits(monkeypatch):
    monkeypatch.setattr(archives, "MAX_DESCRIPTOR_BYTES", 2**16)
    inner = zipped({"padding.yaml": " " * 40_000})
    service = parse_service(zipped({"nsd.yaml": NSD, "a.csar": inner, "b.csar": inner}))
    assert (warned(service, "a.csar", "limit"), warned(service, "b.csar", "limit")) == (False, True)


def test_type_files_come_from_the_vnf_packages_that_were_searched(tmp_path):
    name = "etsi_nfv_sol001_vnfd_types.yaml"
    (tmp_path / "box.csar").write_bytes(zipped({"box.yaml": vnfd("box-id"), name: "a: 1"}))
    assert dict(read(tmp_path, NSD).vendor["type_files"]) == {name: b"a: 1"}


def test_an_archive_of_too_many_members_is_refused(monkeypatch):
    monkeypatch.setattr(archives, "MAX_FILES", 2)
    with pytest.raises(InputError, match="limit of 2 members"):
        parse_service(zipped(PACKAGE))


def test_a_vnfs_package_is_kept_for_the_fragments():
    files = {META: "Entry-Definitions: box.yaml", "box.yaml": vnfd("id"), "Scripts/go.sh": "true"}
    kept = parse_service(zipped(files)).vnfs["vnf"].vendor
    assert (kept["entry"], sorted(kept["files"])) == ("box.yaml", sorted(files))
    assert (kept["files"]["Scripts/go.sh"], kept["files"].size("Scripts/go.sh")) == (b"true", 4)


def test_a_file_in_an_unpacked_csar_can_import_from_its_root(tmp_path):
    files = {"Definitions/nsd.yaml": NSD | {"imports": ["../Types/box.yaml"]}, META: PACKAGE[META]}
    assert (
        servers(load_service(save(tmp_path, files | {"Types/box.yaml": vnfd("box-id")}))) == SIZED
    )


def test_a_search_skips_invalid_files_and_the_output_of_earlier_runs(tmp_path):
    old = {"out/plan.json": "{}", "out/sites/box.yaml": vnfd("box-id")}
    service = read(tmp_path, NSD, {"broken.yaml": "box-id: [", **old})
    assert servers(service) == {"box": []}
    assert warned(service, "skipped while looking for 'box-id'", "broken.yaml")


def test_a_catalogue_is_a_folder_or_an_archive(tmp_path):
    (tmp_path / "box.zip").write_bytes(zipped({"box.yaml": vnfd("box-id")}))
    assert servers(parse_service(NSD, catalog=[tmp_path / "box.zip"])) == SIZED
    with pytest.raises(InputError, match="a catalogue must be a folder or an archive"):
        parse_service(NSD, catalog=[tmp_path / "absent"])


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({META: "CSAR-Version: 1.1"}, "no Entry-Definitions line"),
        ({"a.yaml": "a: 1", "b.yaml": "b: 1"}, "no service or VNF descriptor"),
        ({"a.yaml": "a: 1", "./a.yaml": "a: 1"}, "holds 'a.yaml' twice"),
    ],
)
def test_an_archive_without_one_clear_descriptor_is_an_error(files, cause):
    with pytest.raises(InputError, match=cause):
        parse_service(zipped(files))


def test_a_zip_with_one_yaml_file_at_its_root_is_a_whole_csar():
    files = {"box.yaml": vnfd("box-id"), "Extra/other.yaml": template({}), "Scripts/up.sh": "true"}
    assert package_from_bytes(zipped(files), "box.zip").is_csar
    (box,) = parse_service(zipped(files)).vnfs.values()
    assert (box.vendor["entry"], set(box.vendor["files"])) == ("box.yaml", set(files))
    assert not package_from_bytes(zipped({"in/box.yaml": vnfd("box-id")}), "box.zip").is_csar


def test_a_slice_template_outranks_the_services_in_it():
    files = {"a/nsd.yaml": {"nsd": {"vnfd-id": ["x"]}}, "b/nst.yaml": {"nst": [{"nsd-ref": "y"}]}}
    assert package_from_bytes(zipped(files), "slice.zip").entry.name == "nst.yaml"
