from dataclasses import replace

import pytest
import requests

from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.errors import InputError, UnsupportedRuleError
from nfv_placer.model.infrastructure import Site, Vim
from nfv_placer.model.policies import Affinity, Location, Target
from nfv_placer.model.resources import Resources
from nfv_placer.vim import VimError, open_driver
from tests.vim.contract import DriverContract, ids
from tests.vim.openbaton.nfvo import PASSWORD, URL

SETTINGS = {"url": URL, "pop": "fra", "transit_network": "transit"}
LABEL = "nfvp-test-1"


class Killed(BaseException):
    pass


class TestOpenBaton(DriverContract):
    changes_in_place = False
    shares_instances = False

    @pytest.fixture
    def site(self):
        return Site("frankfurt", vim=Vim("openbaton", SETTINGS))

    @pytest.fixture
    def connect(self, nfvo, site, tmp_path):
        return lambda **more: open_driver(site.name, Vim("openbaton", SETTINGS | more), tmp_path)

    @pytest.fixture
    def chain(self, site):
        return self.order(LABEL, site, firewall=1, nat=1)

    def test_launches_with_one_pop_for_each_vdu(self, nfvo, connect, chain):
        connect().create(chain)
        assert [each["vduVimInstances"] for each in nfvo.launches] == [
            {"firewall": ["fra"], "nat": ["fra"]}
        ]
        connect().delete(LABEL)
        assert nfvo.contents == {}

    @pytest.mark.parametrize("failure", [503, 429, requests.ConnectionError("reset")])
    def test_a_status_read_that_fails_is_repeated(self, nfvo, connect, chain, failure):
        failed = []

        def fail_every_other(method, path):
            if method == "GET" and "/ns-records/" in path:
                failed.append(len(failed) % 2 == 0)
                if failed[-1] and isinstance(failure, Exception):
                    raise failure
                return (failure, "busy") if failed[-1] else None
            return None

        nfvo.before = fail_every_other
        assert not any(each.fault for each in connect().create(chain))
        connect().delete(LABEL)
        assert (nfvo.contents, len(nfvo.launches)) == ({}, 1)
        assert sum(failed) > 3

    def test_reads_that_fail_until_the_timeout_are_reported(self, nfvo, connect, chain):
        nfvo.before = lambda *call: (
            (503, "busy") if call[0] == "GET" and "/ns-records/" in call[1] else None
        )
        with pytest.raises(VimError, match="503 busy"):
            connect(timeout=0.01).create(chain)

    def test_every_request_has_a_timeout_and_verifies_tls(self, nfvo, connect, chain):
        connect(request_timeout=7).create(chain)
        sent = [call.request.req_kwargs for call in nfvo.http.calls]
        assert {each["timeout"] for each in sent} == {7}
        assert all(each["verify"] for each in sent)

    def test_a_token_may_expire_before_any_call(self, nfvo, connect, chain):
        def expire(method, path):
            if nfvo.http.calls and nfvo.http.calls[-1].request.url.endswith("/oauth/token"):
                nfvo.tokens.clear()

        nfvo.after = lambda method, path: None if "oauth" in path else expire(method, path)
        connect().create(chain)
        assert nfvo.logins > 5
        assert nfvo.contents == {"ns-descriptors": 1, "vnf-descriptors": 2, "ns-records": 1}

    @pytest.mark.parametrize("then", ["create", "delete"])
    def test_a_kill_after_any_request_leaves_no_orphan_or_duplicate(
        self, nfvo, connect, chain, then
    ):
        connect().create(chain)
        connect().delete(LABEL)
        for survived in range(len(nfvo.http.calls)):
            left = iter(range(survived))

            def kill(method, path, left=left):
                if next(left, None) is None:
                    raise Killed

            nfvo.after = kill
            with pytest.raises(Killed):
                connect().create(chain)
                connect().delete(LABEL)
            nfvo.after = lambda method, path: None
            if then == "create":
                made = connect().create(chain)
                connect().delete(LABEL, made)
                assert ids(connect().inspect(LABEL)) == ids(made)
                assert nfvo.contents == {"ns-descriptors": 1, "vnf-descriptors": 2, "ns-records": 1}
            connect().delete(LABEL)
            assert nfvo.contents == {}

    @pytest.mark.parametrize(
        ("state", "cause", "text"),
        [
            ({"statuses": ["NULL", "ERROR"]}, "no_host", "firewall: No valid host"),
            ({"statuses": ["ERROR"], "failure": "Quota exceeded"}, "quota", "Quota exceeded"),
            ({"statuses": ["INITIALIZED"]}, "timeout", "not finished after 0.05 s"),
            ({"forced_pop": "ham"}, "misplaced", "VDU firewall runs at the PoP id-ham"),
        ],
    )
    def test_a_failed_launch_has_its_cause(self, nfvo, connect, chain, state, cause, text):
        vars(nfvo).update(state)
        with pytest.raises(VimError, match=text) as caught:
            connect(timeout=0.05 if cause == "timeout" else 60).create(chain)
        assert caught.value.cause == cause
        connect().delete(LABEL)
        assert nfvo.contents == {}

    @pytest.mark.parametrize(
        ("answer", "cause", "text"),
        [
            ((422, {"code": "Bad Request", "message": "No VNFM"}), "other", "422 No VNFM"),
            ((400, {"message": "schema"}), "other", "400 schema"),
            ((403, {"code": "Forbidden", "message": "guest"}), "denied", "403 guest"),
            ((401, {"error": "invalid_token"}), "denied", "401 invalid_token"),
            ((500, "Bearer token-1 broke it"), "other", r"Bearer \(token\) broke"),
            ((503, "<html>down</html>"), "unreachable", "503"),
            ((302, ""), "other", "302"),
            ((200, "<html>Welcome</html>"), "other", "not from an NFVO"),
            (requests.ReadTimeout(), "timeout", "no answer from"),
            (requests.ConnectionError("refused"), "unreachable", "refused"),
            (requests.exceptions.SSLError("self-signed"), "unreachable", "vim.cacert"),
        ],
    )
    def test_errors_name_the_site_and_the_call(self, nfvo, connect, chain, answer, cause, text):
        def refuse(method, path):
            if (method, path) != ("POST", "/api/v1/ns-descriptors"):
                return None
            if isinstance(answer, Exception):
                raise answer
            return answer

        nfvo.before = refuse
        with pytest.raises(VimError, match=text) as caught:
            connect().create(chain)
        assert str(caught.value).startswith("frankfurt: POST /api/v1/ns-descriptors failed")
        assert caught.value.cause == cause

    def test_a_wrong_password_is_not_shown(self, connect, monkeypatch):
        monkeypatch.setenv("OTHER", PASSWORD + "x")
        with pytest.raises(VimError, match="refuses the name or password of ops") as caught:
            connect(password_env="OTHER").inspect(LABEL)
        assert PASSWORD not in str(caught.value)

    def test_an_unknown_pop_or_project_creates_nothing(self, nfvo, connect, site, chain):
        with pytest.raises(VimError, match="did you mean 'default'"):
            connect(project="defualt").create(chain)
        elsewhere = replace(site, vim=Vim("openbaton", SETTINGS | {"pop": "fraa"}))
        with pytest.raises(VimError, match="did you mean 'fra'"):
            connect().create(self.order(LABEL, elsewhere, nat=1))
        assert nfvo.contents == {}

    def test_waits_until_a_starting_record_may_be_deleted(self, nfvo, connect, chain):
        nfvo.deletes_in_any_state, nfvo.statuses = False, ["NULL"] * 8 + ["ACTIVE"]
        with pytest.raises(VimError, match="not finished"):
            connect(timeout=0.001).create(chain)
        connect().delete(LABEL)
        assert nfvo.contents == {}

    def test_does_not_delete_the_package_that_a_vnfd_names(self, nfvo, connect, chain):
        connect().create(chain)
        next(iter(nfvo.store["vnf-descriptors"].values()))["vnfPackageLocation"] = "theirs"
        connect().delete(LABEL)
        assert (nfvo.deleted_packages, nfvo.contents) == ([], {"vnf-descriptors": 1})

    def test_reports_a_record_that_has_failed_since(self, nfvo, connect, chain):
        connect().create(chain)
        next(iter(nfvo.store["ns-records"].values()))["status"] = "ERROR"
        assert [(e.kind, e.fault) for e in connect().inspect(LABEL) if e.fault] == [
            ("record", "ERROR")
        ]

    @pytest.mark.parametrize("scope", ["host", "rack", "zone"])
    def test_of_the_planned_rules_only_zones_can_be_passed_on(self, nfvo, connect, site, scope):
        host = Host("h1", Resources(8, 8192), "r1", zone="az1")
        site = replace(site, datacentre=Datacentre({"h1": host}, {"r1": Rack("r1")}))
        rule = Affinity("pair", (Target("a"), Target("b")), scope)
        order = self.order(LABEL, site, affinities=(rule,), a=1, b=1)
        if scope == "zone":
            connect().create(order)
            assert nfvo.launches[0]["vduVimInstances"] == {"a": ["fra:az1"], "b": ["fra:az1"]}
        else:
            with pytest.raises(UnsupportedRuleError, match="cannot choose hosts"):
                connect().create(order)
            assert not nfvo.http.calls

    def test_a_location_rule_that_names_hosts_is_refused(self, connect, site):
        order = self.order(LABEL, site, locations=(Location("home", hosts=("h1",)),), nat=1)
        with pytest.raises(UnsupportedRuleError, match="Location rule home"):
            connect().check(order.fragment)

    def test_bad_settings_are_refused_before_any_call(
        self, nfvo, connect, site, chain, monkeypatch
    ):
        with pytest.raises(InputError, match=r"vim\.url must be"):
            connect(url="nfvo.test")
        with pytest.raises(InputError, match="did you mean 'project'"):
            connect(projekt="x")
        with pytest.raises(InputError, match="shared instance"):
            connect().check(self.fragments(site, shared=True, nat=1).fragment)
        bare = replace(site, vim=Vim("openbaton", {"url": URL}))
        with pytest.raises(InputError, match="transit_network"):
            connect().check(self.fragments(bare, nat=1).fragment)
        monkeypatch.delenv("OPENBATON_PASSWORD")
        with pytest.raises(InputError, match=r"set \$OPENBATON_PASSWORD"):
            connect().check(chain.fragment)
        assert not nfvo.http.calls
