"""Creates and deletes volumes through Cinder, without Heat."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any
from urllib.parse import quote

from openstack.exceptions import NotFoundException

from nfv_placer.vim.openstack.cloud import RegionClient

_BEING_CREATED = ("creating", "downloading")


def create(cloud: RegionClient, properties: Mapping[str, Any]) -> Any:
    """Start to create a volume with these Heat properties."""
    arguments = {"image_id" if key == "image" else key: value for key, value in properties.items()}
    return cloud.api.block_storage.create_volume(**arguments)


def await_ready(cloud: RegionClient, volume_id: str, call: str) -> None:
    """Wait until Cinder has created a volume. Raises VimError if it fails."""
    for _ in cloud.polls(call):
        volume = cloud.api.block_storage.get_volume(quote(volume_id, safe=""))
        if volume.status == "error":
            raise cloud.failure(call, f"Cinder could not create the volume {volume.name}")
        if volume.status not in _BEING_CREATED:
            return


def delete(cloud: RegionClient, volumes: Sequence[Any]) -> None:
    """Delete volumes once they are detached, and wait until they are gone."""
    for volume in volumes:
        cinder, asked = cloud.api.block_storage, False
        with cloud.calling(call := f"delete volume {volume.name}"), suppress(NotFoundException):
            for _ in cloud.polls(call):
                status = cinder.get_volume(volume.id).status
                if status == "error_deleting":
                    raise cloud.failure(call, "Cinder reports error_deleting")
                if status in ("available", "error") and not asked:
                    cinder.delete_volume(volume.id)
                    asked = True
