"""The errors of deployment."""

from nfv_placer.model.errors import InputError, PlacerError


class DeploymentError(PlacerError):
    """A VIM failed. The message names the site, the call, and the resulting state."""


class UnknownServiceError(InputError):
    """The tenant has no service of that name."""


class NameTakenError(InputError):
    """The tenant has a different service of that name."""


class InUseError(InputError):
    """A VNF manager runs granted servers on the service's bookings."""


class KeyReusedError(InputError):
    """An idempotency key was used again for a different request."""
