"""Named resources in the infrastructure file."""

import pytest
import yaml

from nfv_placer.inventory import load_infrastructure, parse_infrastructure
from nfv_placer.inventory.writer import InfrastructureFile, write_infrastructure
from nfv_placer.model.errors import InputError

TEXT = """\
sites:
  kiel:
    capacity: {cpu: 64, resources: {gpu: 2}}
    price: {cpu: 0.04, resources: {gpu: 1.5}}
  hamburg:
    capacity: {resources: {sriov_vf: 10}}
    racks:
      r1:
        hosts:
          h: {count: 2, cpu: 16, resources: {gpu: 1, sriov_vf: 8}}
          plain: {cpu: 16}
  bremen:
    hosts: {h: {resources: {fpga: 3}}}
  essen:
    fat_tree: {k: 4, host: {cpu: 8, resources: {gpu: 2}}}
functions:
  transcoder: {sizes: [{cpu: 4}, {cpu: 8, resources: {gpu: 1}}]}
"""


def test_resources_are_read_for_sites_hosts_prices_and_functions():
    found = parse_infrastructure(TEXT.encode())
    assert {name: site.capacity.named for name, site in found.sites.items()} == {
        "kiel": {"gpu": 2},
        "hamburg": {"gpu": 2, "sriov_vf": 10},
        "bremen": {"fpga": 3},
        "essen": {"gpu": 32},
    }
    hosts = found.sites["hamburg"].datacentre.hosts
    assert hosts["h-2"].capacity.named == {"gpu": 1, "sriov_vf": 8}
    assert hosts["plain"].capacity.named == {}
    assert found.sites["kiel"].price.resources == {"gpu": 1.5}
    assert [size.named for size in found.functions["transcoder"].sizes] == [{}, {"gpu": 1}]
    assert found.warnings == ()


@pytest.mark.parametrize(
    ("clean", "changed", "warning"),
    [
        ("gpu: 1.5", "gpus: 1.5", "4: site 'kiel' has a price for 'gpus', but none of that"),
        ("{sriov_vf: 10}", "{fpga: 10}", "6: site 'hamburg' cannot offer 'fpga', since none"),
        ("sriov_vf: 8", "sriov_vf: 0", "6: site 'hamburg' cannot offer 'sriov_vf', since none"),
    ],
)
def test_a_resource_that_the_site_lacks_gets_a_warning(clean, changed, warning):
    [found] = parse_infrastructure(TEXT.replace(clean, changed).encode()).warnings
    assert found.startswith(f"infrastructure.yaml:{warning}")


@pytest.mark.parametrize(
    ("clean", "broken", "line", "cause"),
    [
        ("gpu: 1.5", "gpu: -1.5", 4, "negative"),
        ("gpu: 1.5", "memory: 1.5", 4, "standard resource"),
        ("sriov_vf: 8", "sriov_vf: 0.5", 10, "not a whole number"),
        ("resources: {fpga", "resource: {fpga", 13, "did you mean 'resources'?"),
        ("hosts: {h: {res", "flavours: {h: {cpu: 1, res", 13, "a flavour cannot have named"),
        (
            "hosts: {h: {resources: {fpga: 3}}}",
            "flavours: [{cpu: 1, resources: {}}]",
            13,
            "flavour",
        ),
    ],
)
def test_invalid_resources_are_refused(clean, broken, line, cause):
    with pytest.raises(InputError, match=f"^infrastructure.yaml:{line}: ") as caught:
        parse_infrastructure(TEXT.replace(clean, broken).encode())
    assert cause in caught.value.cause


@pytest.mark.parametrize("style", [None, False], ids=["flow", "block"])
def test_hosts_keep_their_own_resources_in_a_file_large_enough_for_aliasing(style):
    hosts = {f"h{n}": {"cpu": 4, "resources": {"gpu": n % 3}} for n in range(6000)}
    text = yaml.safe_dump({"sites": {"a": {"hosts": hosts}}}, default_flow_style=style)
    assert len(text) > 2**18
    found = parse_infrastructure(text.encode()).sites["a"].datacentre.hosts
    assert all(found[name].capacity.named == host["resources"] for name, host in hosts.items())


@pytest.mark.parametrize("name", ["sites.yaml", "sites.json"])
def test_writing_and_updating_keep_the_resources(tmp_path, name):
    original, path = parse_infrastructure(TEXT.encode()), tmp_path / name
    write_infrastructure(yaml.safe_load(TEXT), path)
    file = InfrastructureFile(path)
    file.update({"kiel": file.entries["kiel"] | {"carbon": 3}, "new": {}})
    found = load_infrastructure(path)
    assert found.sites["kiel"].carbon == 3 and found.functions == original.functions
    for site in original.sites.values():
        kept = found.sites[site.name]
        assert (kept.capacity, kept.price) == (site.capacity, site.price)
        assert kept.datacentre == site.datacentre
