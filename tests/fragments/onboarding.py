"""The checks that Open Baton's NFVO makes before it onboards an NSD."""


def check_onboardable(nsd):
    names = [vnfd["name"] for vnfd in nsd["vnfd"]]
    assert len(set(names)) == len(names) > 0
    links = {link["name"] for link in nsd["vld"]}
    for vnfd in nsd["vnfd"]:
        assert all(vnfd[key] for key in ("type", "endpoint", "vdu", "deployment_flavour"))
        assert set(vnfd.get("requires", ())) <= set(names)
        declared = {link["name"] for link in vnfd["virtual_link"]}
        assert declared <= links
        for vdu in vnfd["vdu"]:
            assert vdu["vm_image"]
            assert vdu["scale_in_out"] >= len(vdu["vnfc"]) > 0
            for component in vdu["vnfc"]:
                used = {point["virtual_link_reference"] for point in component["connection_point"]}
                assert used <= declared
    for dependency in nsd["vnf_dependency"]:
        assert {dependency["source"], dependency["target"]} <= set(names)
        assert dependency["parameters"]
