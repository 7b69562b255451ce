"""CSV, as spreadsheets save it."""

import re

import pytest

from nfv_placer.model.errors import InputError

SITES = """\
name,latitude,longitude,cpu,memory (GiB),cpu_price
Köln,50.938,6.96,1280,64.5,0.04
NO,59.91,10.75,32,128,0.025
007,51.51,-0.13,16,64,0.05
"""
LINKS = "from,to,capacity_gbps,latency_ms\nKöln,NO,2.5,7.25\nNO,007,10,\n"
GERMAN = """\
sep=;
Standorte, Stand März;;;;;;
;;;;;;
Standort;Breitengrad;Längengrad;vCPUs;RAM [GiB];Preis pro vCPU (€);
Köln;50,938;6,96;1.280;64,5;0,04 €;
;;;;;;
NO;59,91;10,75;32;128;0,025 €;
"=""007""\";51,51;-0,13;16;64;0,05 €;
Summe;;;1.328;256,5;;

Quelle: Planung;;;;;;
"""


def same(one, other):
    return (one.sites, one.nodes, one.links) == (other.sites, other.nodes, other.links)


def test_the_clean_tables(imported):
    found = imported(LINKS, SITES)
    site = found.sites["Köln"]
    assert list(found.sites) == ["Köln", "NO", "007"]
    assert (site.coordinates, site.capacity[:2]) == ((50.938, 6.96), (1280, 64.5 * 1024))
    assert site.price.cpu == 0.04
    first, second = found.links.values()
    assert first[1:5] == ("Köln", "NO", 2500, 7.25)
    # Oslo is about 1,154 km from London.
    assert second.latency_ms == pytest.approx(1154 / 200, rel=0.01)


@pytest.mark.parametrize(
    "saved",
    [
        GERMAN,
        GERMAN.replace("\n", "\r\n").encode("cp1252"),
        SITES.replace(",", "\t").encode("utf-16"),
        SITES.encode("utf-8-sig"),
        SITES.replace(",", " , ").replace("name", "NAME"),
        "Sites\n\n" + SITES + "\n\n",
        "Site,2026 plan,,,,\n" + SITES,
        re.sub(r"(?m)^(?=.)", ",", SITES),
        SITES.replace("1280", '"1,280"').replace("-0.13", "0.13° W"),
        SITES.replace(" (GiB),cpu_price", ",cpu_price\n,deg,deg,,GiB,EUR"),
        SITES.replace("\nNO", "\n" + SITES.partition("\n")[0] + "\nNO"),
        SITES.replace("128,0.025", "131072 MiB,$0.025"),
    ],
    ids=range(12),
)
def test_sites_however_saved(imported, saved):
    assert same(imported(saved, LINKS), imported(SITES, LINKS))


@pytest.mark.parametrize(
    "saved",
    [
        "A-End;Z-End;Bandwidth;Delay\nKöln;NO;2,5 Gbit/s;7,25ms\nNO;007;10000 Mbps;n/a\n",
        "Source|Target|Speed in Mbit/s|RTT (ms)\nköln|NO|2500|14.5\nNO|007|10000|\n",
        LINKS + "NO,Köln,2.5,7.25\n007,NO,10,\n",
    ],
)
def test_links_however_saved(imported, saved):
    assert same(imported(SITES, saved), imported(SITES, LINKS))


def test_both_tables_in_one_file(imported):
    assert same(imported(f"Sites\n{SITES}\nLinks\n{LINKS}"), imported(SITES, LINKS))


def test_links_alone_make_their_sites(imported):
    found = imported("from,to\nA,B\nB,site\n")
    assert (list(found.sites), len(found.links)) == (["A", "B", "site"], 2)


def test_a_row_is_never_taken_for_a_header_or_a_note(imported):
    found = imported("name,type,provider,tags\nhub,site,operator,\nedge,,,\ncore,node,owner,city\n")
    assert (list(found.sites), list(found.nodes)) == (["hub", "edge"], ["core"])


def test_links_may_use_ids_where_names_repeat(imported):
    found = imported("id,name\n1,London\n2,London\n", "from,to\n1,2\n")
    assert [link[1:3] for link in found.links.values()] == [("London", "London-2")]


def test_a_missing_price_does_not_make_a_site_cheap(imported):
    found = imported(SITES.replace("0.025", ""))
    assert found.sites["NO"].price.cpu == 0.05
    assert "a site with no cpu price gets the highest, 0.05: NO" in found.warnings


def test_an_unread_column_is_reported_and_can_be_named(imported):
    text = "name,Kerne\na,8\n"
    assert any("'Kerne'" in warning for warning in imported(text).warnings)
    assert imported(text, columns={"kerne": "cpu"}).sites["a"].capacity.cpu == 8


def test_an_ambiguous_number_is_asked_about(imported):
    text = "name;cpu\na;1.024\n"
    with pytest.raises(InputError, match=r":2: cpu: '1.024' is ambiguous.*--decimal"):
        imported(text)
    assert imported(text, decimal_mark=",").sites["a"].capacity.cpu == 1024


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        ([SITES, LINKS.replace("_gbps", "")], "1:2: capacity: 2.5 has no unit"),
        ([SITES, LINKS.replace("NO,007", "NO,Koln")], "1:3: no site or node is called 'Koln'; did"),
        ([SITES, LINKS.replace("latency", "latancy")], "1:1: unknown column 'latancy_ms'; did"),
        ([SITES.replace("64.5", "64,5")], "0:2: this row has 7 cells"),
        ([SITES.replace("007", "NO")], "0:4: 'NO' is also on line 3"),
        ([SITES.replace(",32,", ",-32,")], "0:3: cpu: -32 is negative"),
        ([SITES.replace(",32,", ",#REF!,")], "0:3: cpu: '#REF!' is not a number"),
        ([SITES.replace("59.91", "159.91")], "0:3: latitude: 159.91 is out of range"),
        ([SITES.replace("cpu_price", "cores")], "0:1: 'cpu' and 'cores' are both the cpu"),
        ([SITES.replace("NO", '"NO')], "0:3: a quote opens"),
        (["name,cpu\n" + "a,1\n" * 20_001], "too many sites and nodes"),
        (
            ["from,to,latency\n" + "".join(f"a{n},b{n},soon\n" for n in range(20_001))],
            "too many sites and nodes",
        ),
        (["name,cpu\n"], "a header and no rows"),
        (["1,2\n3,4\n"], "no row is the header"),
        ([b"PK\x03\x04"], "save each sheet as CSV"),
    ],
    ids=range(15),
)
def test_faults(imported, texts, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        imported(*texts)
