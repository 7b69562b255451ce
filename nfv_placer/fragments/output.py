"""The files of a plan: what each is called and what it holds."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from os import PathLike
from pathlib import Path

from nfv_placer.fragments.cutting import cut
from nfv_placer.fragments.folder import replace_files
from nfv_placer.fragments.fragment import Fragment
from nfv_placer.fragments.names import file_names
from nfv_placer.fragments.text import as_json
from nfv_placer.fragments.writers import ServiceWriter, SiteWriter, find_writer, format_for, nsd
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service


def write_plan(
    plan: Plan,
    services: Iterable[Service],
    infrastructure: Infrastructure,
    out_dir: str | PathLike[str],
    *,
    format: str | None = None,
    catalog: Iterable[str | PathLike[str]] = (),
) -> list[Path]:
    """Write plan.json and an NSD for each fragment, and return their paths, plan.json first.

    Beside each NSD goes the fragment in `format` or, without one, in the form that the site's VIM
    loads. The files of an earlier run are replaced, and no others are touched.
    """
    files: dict[str, bytes] = {}
    fragments = cut(plan, services, infrastructure)
    for name, data in _rendered(fragments, format, [Path(folder) for folder in catalog]):
        if files.setdefault(name, data) is not data:
            raise InputError(f"the format '{format}' would write {name} over another file")
    # Last, so that a plan.json is never newer than its fragments.
    files["plan.json"] = as_json(plan.to_dict())
    *others, plan_file = replace_files(Path(out_dir), files)
    return [plan_file, *others]


def _rendered(
    fragments: Sequence[Fragment], format: str | None, catalog: Sequence[Path]
) -> Iterator[tuple[str, bytes]]:
    chosen = None if format is None else find_writer(format)
    sites = file_names({fragment.site.name for fragment in fragments})
    writers = [
        chosen if format else find_writer(format_for(fragment.site.vim.driver))
        for fragment in fragments
    ]
    suffixes = {".yaml", *(writer.suffix for writer in writers if writer)}
    stems = file_names({fragment.service for fragment in fragments}, suffixes)
    for fragment, writer in zip(fragments, writers, strict=True):
        stem = f"sites/{sites[fragment.site.name]}/{stems[fragment.service]}"
        yield f"{stem}.yaml", nsd.render(fragment)
        if isinstance(writer, SiteWriter):
            rendered = writer.render(fragment, catalog)
            if isinstance(rendered, bytes):
                yield stem + writer.suffix, rendered
            else:
                names = file_names(rendered)
                for name, data in rendered.items():
                    yield f"{stem}{writer.suffix}/{names[name]}", data
    if isinstance(chosen, ServiceWriter):
        for service, parts in groupby(fragments, lambda fragment: fragment.service):
            yield f"services/{stems[service]}{chosen.suffix}", chosen.render(list(parts))
