"""The connection to one region, and its failures as `VimError`."""

import os
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml
from keystoneauth1 import exceptions as keystone
from openstack import exceptions as sdk
from openstack.config import OpenStackConfig
from openstack.config.cloud_region import CloudRegion
from openstack.config.loader import CONFIG_FILES
from openstack.connection import Connection

from nfv_placer.documents import read_document
from nfv_placer.model.errors import InputError, Origin, did_you_mean
from nfv_placer.vim import waiting
from nfv_placer.vim.driver import Cause, VimError
from nfv_placer.vim.settings import seconds

# The SDK warns of its own use of its own deprecated parts, about which a user can do nothing.
warnings.filterwarnings("ignore", module=r"openstack\.")

_BY_KIND: tuple[tuple[Any, Cause], ...] = (
    (keystone.ConnectTimeout, "timeout"),
    ((keystone.ConnectionError, keystone.DiscoveryFailure), "unreachable"),
    ((keystone.Unauthorized, keystone.Forbidden, sdk.ForbiddenException), "denied"),
)
_BY_TEXT: dict[Cause, str] = {
    "no_host": r"No valid host|Exceeded maximum number of retries",
    "quota": r"Quota exceeded|OverQuota|exceeds? .*quota|maximum number of stacks",
    "denied": r"Policy doesn't allow|disallowed by policy|requires authentication",
}


class Cloud:
    """One region of an entry of clouds.yaml. It logs in when first used."""

    def __init__(self, site: str, settings: Mapping[str, Any]) -> None:
        self.site = site
        self.name = str(settings.get("cloud", site))
        self._region = None if settings.get("region") is None else str(settings["region"])
        self._timeout = seconds(site, settings, "timeout")
        self._request_timeout = seconds(site, settings, "request_timeout")

    @cached_property
    def config(self) -> CloudRegion:
        regions = regions_of(self.name)
        if self._region is None and len(regions) > 1:
            choice = f"set vim.region to one of {', '.join(map(str, regions))}"
            raise InputError(f"site '{self.site}': {self.name} has several regions; {choice}")
        with _reading_clouds():
            config = _clouds().get_one(self.name, region_name=self._region or regions[0])
        # In place of the file's, which may be none.
        config.config["api_timeout"] = self._request_timeout
        secure = str(config.auth.get("auth_url", "")).lower().startswith("https:")
        if secure and not config.get_requests_verify_args()[0]:
            advice = "name your authority's certificate in cacert instead"
            raise InputError(f"clouds.yaml turns off TLS verification for {self.name}; {advice}")
        return config

    @cached_property
    def api(self) -> Any:
        """Untyped, since most of its methods are chosen by name."""
        return Connection(config=self.config)

    def log_in(self) -> Any:
        """What the token allows. The SDK keeps it, and renews it when it expires."""
        with self.calling("log in"):
            return self.api.session.auth.get_access(self.api.session)

    @property
    def is_admin(self) -> bool:
        return "admin" in map(str.lower, self.log_in().role_names)

    @cached_property
    def has_heat(self) -> bool:
        interface, region = self.config.get_interface("orchestration"), self.config.region_name
        catalogue = self.log_in().service_catalog
        return bool(catalogue.get_urls("orchestration", interface, region or None))

    @cached_property
    def extensions(self) -> set[str]:
        """Those of Neutron."""
        with self.calling("list network extensions"):
            return {extension.alias for extension in self.api.network.extensions()}

    def polls(self, call: str) -> Iterator[None]:
        return waiting.polls(self.site, call, self._timeout)

    def failure(self, call: str, detail: str, host: str | None = None) -> VimError:
        """An error that OpenStack reported in words. `host` is blamed only for lack of room."""
        found = (cause for cause, text in _BY_TEXT.items() if re.search(text, detail, re.I))
        cause: Cause = next(found, "other")
        detail = " ".join(detail.split())
        return VimError(self.site, call, detail, cause, host if cause == "no_host" else None)

    @contextmanager
    def calling(self, call: str) -> Iterator[None]:
        try:
            yield
        except (sdk.SDKException, keystone.ClientException, OSError) as error:
            failure = self.failure(call, str(getattr(error, "details", None) or error))
            if failure.cause == "other":
                failure.cause = _cause_of(error)
            raise failure from error


def regions_of(cloud: str) -> list[str | None]:
    """The regions that clouds.yaml gives a cloud; [None] when it names none."""
    with _reading_clouds():
        clouds = _clouds()
        names = list(clouds.get_cloud_names())
        if cloud not in names or (cloud == "defaults" and not clouds.config_filename):
            where = clouds.config_filename or "clouds.yaml, which was not found"
            raise InputError(f"no cloud is called '{cloud}' in {where}{did_you_mean(cloud, names)}")
        entry = clouds.cloud_config["clouds"][cloud]
        regions = entry.get("regions") or [entry.get("region_name")]
        return [each["name"] if isinstance(each, dict) else each for each in regions]


def _clouds() -> OpenStackConfig:
    """The SDK passes over a file that it cannot read, and the next may name another cloud alike."""
    usual = (file for file in CONFIG_FILES if Path(file).exists())
    meant = os.environ.get("OS_CLIENT_CONFIG_FILE") or next(usual, None)
    clouds = OpenStackConfig(app_name="nfv-place")
    if meant is not None and clouds.config_filename != meant:
        read_document(meant)
        raise InputError("openstacksdk cannot read this file", Origin(meant))
    return clouds


@contextmanager
def _reading_clouds() -> Iterator[None]:
    try:
        yield
    except (sdk.ConfigException, keystone.ClientException, OSError) as error:
        raise InputError(f"clouds.yaml: {error}") from None
    except (yaml.YAMLError, ValueError, TypeError, AttributeError) as error:
        # The parser's own text would quote a line, which may hold a password.
        mark = getattr(error, "problem_mark", None)
        line = f" near line {mark.line + 1}" if mark else ""
        raise InputError(f"clouds.yaml or secure.yaml is malformed{line}") from None


def _cause_of(error: BaseException | None) -> Cause:
    """The SDK wraps some of keystoneauth's errors in a plain one."""
    while error is not None:
        for kind, cause in _BY_KIND:
            if isinstance(error, kind):
                return cause
        error = error.__context__
    return "other"
