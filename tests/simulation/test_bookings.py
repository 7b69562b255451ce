"""A simulation releases exactly what it booked."""

from nfv_placer import place
from nfv_placer.simulation.online.bookings import RunningServices
from tests.verify.test_servers import VOLUME, service, with_hosts


def test_a_volume_is_released_from_the_site_and_not_from_a_host():
    sites = with_hosts()
    placement = place([service(VOLUME)], sites).admitted["s"]
    running = RunningServices(sites, {})
    for number in 1, 2:
        running.book(placement, {})
        running.schedule_release(number, placement, until=number)
    running.expire(1)
    assert running.usage.sites["x"].storage_mib == 510
    assert [size.storage_mib for size in running.usage.hosts["x"].values()] == [10]
