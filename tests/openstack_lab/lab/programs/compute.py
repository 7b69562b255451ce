"""compute.py VCPUS MEMORY_MIB DISK_GIB [Nova's options]: a fake hypervisor of that size."""

import sys

if __name__ == "__main__":
    size = [int(amount) for amount in sys.argv[1:4]]
    del sys.argv[1:4]
    from nova.cmd import compute
    from nova.virt import fake

    driver = fake.FakeDriverWithoutFakeNodes
    driver.vcpus, driver.memory_mb, driver.local_gb = size
    compute.main()
