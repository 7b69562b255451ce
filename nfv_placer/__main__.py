"""`python -m nfv_placer` is `nfv-place`."""

from nfv_placer.cli import main

main()
