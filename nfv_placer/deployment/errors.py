"""How deployment fails."""

from nfv_placer.model.errors import InputError, PlacerError


class DeploymentError(PlacerError):
    """A VIM failed. The text names the site, the call, and the state that things were left in."""


class UnknownServiceError(InputError):
    """The tenant has no service of that name."""


class NameTakenError(InputError):
    """The tenant has a different service of that name."""


class KeyReusedError(InputError):
    """An idempotency key came with another request than it first did."""
