"""Set-up for every test."""

import signal

# A shell starts a background job with Ctrl-C ignored, which the tests' own children would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)
