"""OpenStack, through openstacksdk and clouds.yaml."""

from nfv_placer.vim.openstack.driver import OpenStackDriver

__all__ = ["OpenStackDriver"]
