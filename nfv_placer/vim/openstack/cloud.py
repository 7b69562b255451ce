"""The connection to one OpenStack region, and the translation of its errors to `VimError`."""

import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from itertools import islice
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
from nfv_placer.vim.client import TRANSIENT_STATUSES, VimClient
from nfv_placer.vim.driver import Cause, VimError

# The SDK warns about its own use of its deprecated parts, which a user cannot fix.
warnings.filterwarnings("ignore", module=r"openstack\.")

_FIRST_ATTEMPTS = 2
_BY_KIND: tuple[tuple[Any, Cause], ...] = (
    (keystone.ConnectTimeout, "timeout"),
    ((keystone.ConnectionError, keystone.DiscoveryFailure), "unreachable"),
    ((keystone.Unauthorized, keystone.Forbidden, sdk.ForbiddenException), "denied"),
)
_BY_TEXT: dict[Cause, str] = {
    "no_host": r"No valid host|Exceeded maximum number of retries|Insufficient compute resources",
    "quota": r"Quota exceeded|OverQuota|exceeds? .*quota|maximum number of stacks",
    "denied": r"Policy doesn't allow|disallowed by policy|requires authentication",
}


class RegionClient(VimClient):
    """One region of an entry in clouds.yaml. It logs in on first use.

    With `repeat_reads`, one failed read does not fail a call, and so undo a deployment.
    """

    def __init__(self, site: str, settings: Mapping[str, Any], repeat_reads: bool = False) -> None:
        super().__init__(site, settings)
        self._repeat_reads = repeat_reads
        self.name = str(settings.get("cloud", site))
        self._region = None if settings.get("region") is None else str(settings["region"])
        self._answered: set[str | None] = set()

    @cached_property
    def config(self) -> CloudRegion:
        """The region's configuration. Raises InputError if it is ambiguous or insecure."""
        regions = regions_of(self.name)
        if self._region is None and len(regions) > 1:
            choice = f"set vim.region to one of {', '.join(map(str, regions))}"
            raise InputError(f"site '{self.site}': {self.name} has several regions; {choice}")
        with _reading_clouds():
            config = _clouds().get_one(self.name, region_name=self._region or regions[0])
        # This overrides the file's timeout, which may be unlimited.
        config.config["api_timeout"] = self._request_timeout
        secure = str(config.auth.get("auth_url", "")).lower().startswith("https:")
        if secure and not config.get_requests_verify_args()[0]:
            advice = "name your authority's certificate in cacert instead"
            raise InputError(f"clouds.yaml turns off TLS verification for {self.name}; {advice}")
        return config

    @cached_property
    def api(self) -> Any:
        """The SDK's connection. Untyped, because most of its methods are looked up by name."""
        connection = Connection(config=self.config)
        session: Any = connection.session
        session.request = partial(self._request, session.request)
        return connection

    def _request(self, send: Callable[..., Any], url: str, method: str, **more: Any) -> Any:
        """Send a request. A read that fails transiently is repeated until `vim.timeout`.

        The SDK's own retries would also repeat writes, which could create a resource twice.
        A service that has not answered yet gets few attempts, so that an outage shows quickly.
        """
        if method != "GET" or not self._repeat_reads:
            return send(url, method, **more)
        service = (more.get("endpoint_filter") or {}).get("service_type")
        for _ in islice(self.attempts(), None if service in self._answered else _FIRST_ATTEMPTS):
            try:
                outcome = send(url, method, **more)
                status = outcome.status_code
            except (
                keystone.ConnectFailure,
                keystone.ConnectTimeout,
                keystone.UnknownConnectionError,
            ) as error:
                outcome = error
                continue
            except keystone.HttpError as error:
                outcome, status = error, error.http_status
            if status not in TRANSIENT_STATUSES:
                self._answered |= {service} - {None}
                break
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def log_in(self) -> Any:
        """The token's roles and service catalogue. The SDK caches and renews the token."""
        with self.calling("log in"):
            return self.api.session.auth.get_access(self.api.session)

    @property
    def is_admin(self) -> bool:
        """Whether the user has the admin role."""
        return "admin" in map(str.lower, self.log_in().role_names)

    @property
    def project(self) -> str:
        """The id of the user's project."""
        return str(self.log_in().project_id)

    @property
    def can_delegate(self) -> bool:
        """False for a restricted application credential, which cannot give Heat a trust."""
        try:
            return not self.log_in().application_credential.get("restricted", True)
        except KeyError:
            return True

    @cached_property
    def has_heat(self) -> bool:
        """Whether the service catalogue lists Heat in this region."""
        return self.has_service("orchestration")

    def has_service(self, kind: str) -> bool:
        """Whether the service catalogue lists that type of service in this region."""
        interface, region = self.config.get_interface(kind), self.config.region_name
        return bool(self.log_in().service_catalog.get_urls(kind, interface, region or None))

    @cached_property
    def extensions(self) -> set[str]:
        """The aliases of Neutron's extensions."""
        with self.calling("list network extensions"):
            return {extension.alias for extension in self.api.network.extensions()}

    def failure(self, call: str, detail: str, host: str | None = None) -> VimError:
        """Classify an error by its message. `host` is blamed only for a lack of capacity."""
        found = (cause for cause, text in _BY_TEXT.items() if re.search(text, detail, re.I))
        cause: Cause = next(found, "other")
        detail = " ".join(detail.split())
        return VimError(self.site, call, detail, cause, host if cause == "no_host" else None)

    @contextmanager
    def calling(self, call: str) -> Iterator[None]:
        """Translate the SDK's exceptions to VimError."""
        try:
            yield
        except (sdk.SDKException, keystone.ClientException, OSError) as error:
            failure = self.failure(call, str(getattr(error, "details", None) or error))
            if failure.cause == "other":
                failure.cause = _cause_of(error)
            raise failure from error


def regions_of(cloud: str) -> list[str | None]:
    """The regions that clouds.yaml lists for a cloud; [None] if it lists none."""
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
    """Load clouds.yaml, and refuse it if it is unreadable.

    The SDK would silently use the next file, which may have a different cloud of the same name.
    """
    defaults = (file for file in CONFIG_FILES if Path(file).exists())
    expected = os.environ.get("OS_CLIENT_CONFIG_FILE") or next(defaults, None)
    clouds = OpenStackConfig(app_name="nfv-place")
    if expected is not None and clouds.config_filename != expected:
        read_document(expected)
        raise InputError("openstacksdk cannot read this file", Origin(expected))
    return clouds


@contextmanager
def _reading_clouds() -> Iterator[None]:
    try:
        yield
    except (sdk.ConfigException, keystone.ClientException, OSError) as error:
        raise InputError(f"clouds.yaml: {error}") from None
    except (yaml.YAMLError, ValueError, TypeError, AttributeError) as error:
        # The parser's message would quote a line, which may contain a password.
        mark = getattr(error, "problem_mark", None)
        line = f" near line {mark.line + 1}" if mark else ""
        raise InputError(f"clouds.yaml or secure.yaml is malformed{line}") from None


def _cause_of(error: BaseException | None) -> Cause:
    """Classify an error by its type. The SDK wraps some of keystoneauth's errors."""
    while error is not None:
        for kind, cause in _BY_KIND:
            if isinstance(error, kind):
                return cause
        error = error.__context__
    return "other"
