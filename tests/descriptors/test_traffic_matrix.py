"""Traffic matrices, in the forms that spreadsheets save."""

import pytest

from nfv_placer.descriptors import parse_service
from nfv_placer.model.errors import InputError

CLEAN = ",a,b,user,cpu,memory (GiB),location\na,,1500.5,2,4,8,\nb,3,,,1.5,,\nuser,7,,,,,köln\n"
TRAFFIC = {("a", "b"): 1500.5, ("a", "user"): 2, ("b", "a"): 3, ("user", "a"): 7}


def read(text, encoding="utf-8", **more):
    return parse_service(text.encode(encoding), name="net.CSV", **more)


def traffic(service):
    return {(link.source, link.target): link.bandwidth_mbps for link in service.links}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace(",", ";").replace("1500.5", "1.500,5").replace("1.5;", "1,5;"), "cp1252"),
        ("Traffic, spring\n\n" + CLEAN + "Total,10,1500.5,2,,,\n,,,,,,\n", "utf-8"),
        ("\n".join(f",{line}" for line in CLEAN.splitlines()), "utf-8"),
        ("\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()), "utf-8"),
        (
            CLEAN.replace("\n", ",notes\n", 1).replace(",\n", ",,new\n").replace("ln\n", "ln,\n"),
            "utf-8",
        ),
        (CLEAN.replace("a,,1500.5", "a,-,1.5005 Gbps").replace(",a,b,", ",A, B ,"), "utf-8"),
    ],
)
def test_a_square_matrix_is_read_in_every_saved_form(text, encoding):
    service = read(text, encoding)
    assert traffic(service) == TRAFFIC
    sizes = {name: (vnf.vdus[0].cpu, vnf.vdus[0].memory_mib) for name, vnf in service.vnfs.items()}
    assert sizes == {"a": (4, 8192), "b": (1.5, 0)}
    assert (service.name, service.endpoints["user"].location) == ("net", "köln")


def test_a_list_takes_its_sizes_from_an_overlay():
    profile = {
        "type": "nfv_placer.policies.Profile",
        "targets": ["a", "b"],
        "properties": {"cpu": 2},
    }
    service = read(
        "To,From,Traffic (Gbps)\nb,a,1.5\n", overlays=[{"policies": [{"size": profile}]}]
    )
    assert traffic(service) == {("a", "b"): 1500}
    assert [vnf.vdus[0].cpu for vnf in service.vnfs.values()] == [2, 2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (",a,b\na,,-1\nb,1,\n", ":2: a to b: -1 is negative"),
        (",a,b\na,,lots\nb,1,\n", ":2: a to b: 'lots' is not a number"),
        (";a;b\na;;1.500\nb;1;\n", ":2: a to b: '1.500' is ambiguous"),
        (",a,b\na,,1,5\nb,1,\n", ":2: this row has more cells"),
        (",a,b\na,,1\nb,1", ":3: this row has fewer cells"),
        (",a,b\na,,1\nb,1,\nb,2,\n", ":4: 'b' has two rows"),
        (",a,b,b\na,,1,2\nb,1,,\n", ":1: 'b' has two columns"),
        (",a,b\na,,1\nb,1,\nc,1,1\n", ":4: 'c' has a row and no column"),
        (",a,b,cpus\na,,1,1\nb,1,,1\n", ":1: the column 'cpus' .* did you mean 'cpu'"),
        (",a,cpu,location\na,,1,bonn\n", ":2: a: a location makes it an endpoint"),
        ("(GB),a,b\na,,1\nb,1,\n", ":1: 'GB' is not a bit rate"),
        ("from,to,mbps\na,b,1\na,b,2\n", ":3: a to b is also at net.CSV:2"),
        ("from,to,colour\na,b,1\n", ":1: besides from and to"),
        ("from,to,mbps\n", ":1: the matrix has no VNF"),
        (",a,b\na,n/a,NaN\nb,1,\n", ":2: a to b: 'NaN' is not a number"),
        ("name,cpu\nbonn,4\n", ":1: this is not a traffic matrix"),
    ],
)
def test_an_error_names_its_line(text, cause):
    with pytest.raises(InputError, match=f"net.CSV{cause}"):
        read(text)
