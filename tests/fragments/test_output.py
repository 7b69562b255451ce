import json
import unicodedata
from pathlib import Path

import pytest
import yaml

from nfv_placer.fragments import SiteWriter, formats, write_plan
from nfv_placer.fragments.output import MANIFEST
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Infrastructure, Site, Vim
from nfv_placer.model.service import Service, Vnf
from tests.fragments.handmade import BRANCH, INFRASTRUCTURE, PLAN, managed_by, placed, plan_of

MOVED = plan_of({"branch": placed(BRANCH, dict.fromkeys(BRANCH.vnfs, "frankfurt"))})
ODD_NAMES = (
    *("..", ".", "../../up", "/etc/x", "a/b", "a_b", "a\\b", "C:", "con", "NUL.txt", "x.", " "),
    *("Köln", unicodedata.normalize("NFD", "Köln"), "KÖLN", "a", "a.heat", "\n", "長" * 200),
)
PLUG_IN = SiteWriter(".txt", lambda fragment, catalog: " ".join(fragment.vnfs).encode())


def write(folder, plan=PLAN, infrastructure=INFRASTRUCTURE, **more):
    return write_plan(plan, [BRANCH], infrastructure, folder, **more)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.mark.parametrize(
    ("driver", "format", "beside"),
    [
        ("mock", None, []),
        ("openstack", None, ["sites/frankfurt/branch.heat.yaml"]),
        ("openbaton", None, ["sites/frankfurt/branch.openbaton.json"]),
        ("openstack", "sol001", []),
        ("openstack", "openbaton-tosca", ["sites/frankfurt/branch.openbaton.yaml"]),
        ("mock", "osm", ["services/branch.osm.yaml"]),
    ],
)
def test_the_format_or_else_the_vim_chooses_what_goes_beside_the_nsd(
    driver, format, beside, tmp_path
):
    write(tmp_path, MOVED, managed_by(driver), format=format)
    assert set(contents(tmp_path)) == {"plan.json", "sites/frankfurt/branch.yaml", *beside}


def test_a_misspelt_format_is_refused_with_the_nearest(tmp_path):
    with pytest.raises(InputError, match="did you mean 'heat'"):
        write(tmp_path, format="haet")


def test_an_installed_writer_is_a_format(tmp_path, monkeypatch):
    package = tmp_path / "packages/lists-1.dist-info"
    package.mkdir(parents=True)
    (package / "METADATA").write_text("Name: lists\nVersion: 1\n")
    (package / "entry_points.txt").write_text(f"[nfv_placer.writers]\nlist = {__name__}:PLUG_IN\n")
    monkeypatch.syspath_prepend(package.parent)
    assert "list" in formats()
    write(tmp_path, format="list")
    assert contents(tmp_path)["sites/hamburg/branch.txt"] == b"firewall ids"


def test_a_second_run_replaces_the_first_and_keeps_the_users_files(tmp_path):
    used, fresh = tmp_path / "used", tmp_path / "fresh"
    write(used, format="tacker")
    theirs = {"notes.txt": b"mine", "sites/frankfurt/other.yaml": b"mine too"}
    for name, data in theirs.items():
        (used / name).write_bytes(data)
    write(used, MOVED)
    write(fresh, MOVED)
    assert contents(used) == contents(fresh) | theirs
    assert not (used / "sites/hamburg").exists()


def test_a_stale_fragment_that_was_edited_stays_with_a_warning(tmp_path, caplog):
    edited = write(tmp_path)[1]
    edited.write_text("# my changes")
    write(tmp_path, MOVED)
    assert edited.read_text() == "# my changes"
    assert "it was edited, so it stays" in caplog.text


def test_an_edited_file_is_backed_up_before_it_is_replaced(tmp_path, caplog):
    for text in ("first", "second"):
        write(tmp_path)[0].write_text(text)
    assert json.loads(write(tmp_path)[0].read_bytes()) == PLAN.to_dict()
    kept = {name: data for name, data in contents(tmp_path).items() if "edited" in name}
    assert kept == {"plan.json.edited-1": b"first", "plan.json.edited-2": b"second"}
    assert "it is kept as plan.json.edited-2" in caplog.text


def test_a_foreign_file_is_not_replaced_and_nothing_is_written(tmp_path):
    (tmp_path / "sites/hamburg").mkdir(parents=True)
    (tmp_path / "sites/hamburg/branch.yaml").write_text("the original")
    with pytest.raises(InputError, match="is not from nfv-place"):
        write(tmp_path)
    assert contents(tmp_path) == {"sites/hamburg/branch.yaml": b"the original"}


def test_a_symbolic_link_is_not_followed_out_of_the_folder(tmp_path):
    out, elsewhere = tmp_path / "out", tmp_path / "elsewhere"
    (out / "sites").mkdir(parents=True)
    elsewhere.mkdir()
    (out / "sites/hamburg").symlink_to(elsewhere)
    with pytest.raises(InputError, match="symbolic link"):
        write(out)
    assert not list(elsewhere.iterdir())


@pytest.mark.parametrize("text", ["{", "[]", json.dumps({"written": {"../theirs": []}})])
def test_a_damaged_manifest_is_refused(text, tmp_path):
    (tmp_path / MANIFEST).write_text(text)
    with pytest.raises(InputError, match="damaged"):
        write(tmp_path)


@pytest.mark.parametrize("step", range(4))
def test_the_next_run_cleans_up_after_an_interrupted_one(step, tmp_path, monkeypatch):
    used, fresh = tmp_path / "used", tmp_path / "fresh"
    write(used, MOVED, format="heat")
    moves, real = iter(range(step)), Path.replace

    def interrupted(path, target):
        if next(moves, None) is None:
            raise KeyboardInterrupt
        return real(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", interrupted)
        write(used)
    write(used, MOVED)
    write(fresh, MOVED)
    assert contents(used) == contents(fresh)


def test_an_output_folder_that_is_a_file_is_an_input_error(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match="not a folder"):
        write(tmp_path / "out")


@pytest.mark.parametrize("odd", ["sites", "services"])
def test_unusual_names_give_distinct_paths_inside_the_folder_on_any_file_system(odd, tmp_path):
    pairs = [("one", name) if odd == "services" else (name, "one") for name in ODD_NAMES]
    infrastructure = Infrastructure({site: Site(site, vim=Vim("openstack")) for site, _ in pairs})
    services, placements = [], {}
    for name in dict.fromkeys(service for _, service in pairs):
        sites = {f"vnf{n}": site for n, (site, service) in enumerate(pairs) if service == name}
        services.append(Service(name, {vnf: Vnf.sized(vnf, 1, 512) for vnf in sites}))
        placements[name] = placed(services[-1], sites, infrastructure)
    out = tmp_path / "deep/er/out"
    _, *paths = write_plan(plan_of(placements), services, infrastructure, out)
    assert all(path.resolve().parents[1] == out / "sites" for path in paths)
    folded = {unicodedata.normalize("NFC", str(path)).casefold() for path in paths}
    assert len(folded) == 2 * len(pairs) == len(contents(tmp_path)) - 1
    stated = [yaml.safe_load(path.read_bytes())["metadata"] for path in paths[::2]]
    assert sorted((each["site"], each["service"]) for each in stated) == sorted(pairs)
