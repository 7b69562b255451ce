"""Which deployment flavour or instantiation level to read."""

from collections.abc import Collection

from nfv_placer.model.errors import InputError, Origin, did_you_mean
from nfv_placer.model.formatting import format_list


class Choice:
    """The user's --flavour or --level. It goes to the service if that offers it, else to VNFs."""

    def __init__(self, flag: str, wanted: str | None, warnings: list[str]) -> None:
        self._flag = flag
        self._wanted = wanted
        self._warnings = warnings
        self._offered: dict[str, None] = {}
        self._taken = False
        self._closed = False

    def among(
        self,
        offered: Collection[str],
        owner: str,
        origin: Origin,
        *,
        stated: str | None = None,
        default: str | None = None,
    ) -> str | None:
        """The user's choice, else what the enclosing file `stated`, else the `default`."""
        self._offered.update(dict.fromkeys(filter(None, offered)))
        if self._wanted in offered and not self._closed:
            self._taken = True
            return self._wanted
        if not offered or stated in offered:
            return stated
        first = next(iter(offered))
        if stated and len(offered) > 1:
            raise InputError(f"{owner} has {self._absent(stated, offered)}", origin)
        if stated and first:
            self._warn(origin, f"{owner} has no {self._flag} '{stated}'; its only one is", first)
        elif default is not None and default in offered:
            return default
        elif len(offered) > 1:
            about = (
                f"{owner} has no default among {format_list(offered)}; without --{self._flag} it is"
            )
            self._warn(origin, about, first)
        return first

    def close_if_taken(self) -> None:
        """Once the service itself has taken the choice, its parts follow what it states."""
        self._closed = self._taken

    def require_taken(self, origin: Origin) -> None:
        if self._wanted is None or self._taken:
            return
        if self._offered:
            raise InputError(f"there is {self._absent(self._wanted, self._offered)}", origin)
        about = f"it has no {self._flag}s, so nothing is changed by --{self._flag}"
        self._warn(origin, about, self._wanted)

    def _absent(self, name: str, offered: Collection[str]) -> str:
        hint = did_you_mean(name, offered)
        return f"no {self._flag} '{name}', only {format_list(offered, 20)}{hint}"

    def _warn(self, origin: Origin, about: str, name: str) -> None:
        self._warnings.append(f"{origin}: {about} '{name}'")
