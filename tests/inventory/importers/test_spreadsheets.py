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


def test_plain_tables_are_read(imported):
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
def test_site_tables_in_other_spreadsheet_styles(imported, saved):
    assert same(imported(saved, LINKS), imported(SITES, LINKS))


@pytest.mark.parametrize(
    "saved",
    [
        "A-End;Z-End;Bandwidth;Delay\nKöln;NO;2,5 Gbit/s;7,25ms\nNO;007;10000 Mbps;n/a\n",
        "Source|Target|Speed in Mbit/s|RTT (ms)\nköln|NO|2500|14.5\nNO|007|10000|\n",
        LINKS + "NO,Köln,2.5,7.25\n007,NO,10,\n",
    ],
)
def test_link_tables_in_other_spreadsheet_styles(imported, saved):
    assert same(imported(SITES, saved), imported(SITES, LINKS))


def test_both_tables_in_one_file(imported):
    assert same(imported(f"Sites\n{SITES}\nLinks\n{LINKS}"), imported(SITES, LINKS))


def test_a_link_table_alone_defines_the_sites(imported):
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


def test_an_ambiguous_number_needs_the_decimal_option(imported):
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
def test_invalid_files_are_refused(imported, texts, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        imported(*texts)


def test_every_site_column_is_read(imported):
    text = (
        "site;GPS;CPU capacity;disk (TiB);max utilisation;price;memory price;runtimes;tags;cloud\n"
        "a;53°33'N, 10°0'E;8;1;80%;2;0.5;VM / container;eu, edge;lab\n"
    )
    site = imported(text).sites["a"]
    assert (site.coordinates, site.capacity.cpu, site.capacity.storage_mib) == (
        (53.55, 10),
        8,
        2**20,
    )
    assert (site.max_utilisation, site.price.cpu, site.price.memory) == (0.8, 2, 0.5)
    assert (site.runtimes, site.tags) == ({"vm", "container"}, {"eu", "edge"})
    assert (site.vim.driver, site.vim.settings) == ("openstack", {"cloud": "lab"})


@pytest.mark.parametrize(("heading", "price"), [("price", 4), ("price per Gbps", 0.004)])
def test_every_link_column_is_read(imported, heading, price):
    text = f"from,to,id,name,length (km),jitter (ms),half duplex,{heading}\na,b,x,y,500,2,yes,4\n"
    [link] = imported(text).links.values()
    assert (link.name, link.latency_ms, link.jitter_ms) == ("x", 2.5, 2)
    assert (link.price, link.half_duplex) == (price, True)


@pytest.mark.parametrize(
    ("texts", "warning"),
    [
        (["name,cpu,carbon\na,1\n"], "ends early is taken to have empty cells: line 2"),
        (["name,kind,cpu\na,site,1\nb,router,4\n"], "capacity and prices are not read: b"),
        (["from,to,name\na,b,x\nb,c,x\n"], "several links share is left out: x"),
        (["name,cpu\na,1\n", "name,cpu\na,2\n"], "the later one is used: cpu of a"),
    ],
)
def test_questionable_rows_are_reported(imported, texts, warning):
    assert any(each.endswith(warning) for each in imported(*texts).warnings)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,latency (ms)\na,,1\n", ":2: a link needs both of its ends"),
        ("name,cpu,carbon\n,1,2\n", ":2: this row has no name"),
        ("name,gps\na,north\n", ":2: gps: 'north' is not a latitude and a longitude"),
        ("name,lat,lon\na,5 E,3\n", ":2: lat: '5 E' is not a latitude"),
        ("name,max utilisation\na,80\n", ":2: max utilisation: 80 is above 100%"),
        ("name,kind\na,router\n", "the files hold no site"),
    ],
)
def test_an_invalid_row_is_refused(imported, text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        imported(text)
