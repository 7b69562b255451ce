"""FORWARD: this module has moved."""

from nfv_placer.simulation.scenarios.overrides import SettingOverride as Change

__all__ = ["Change"]
