# The broker's file: all that it knows of the providers.
providers:
  nord: {url: "http://127.0.0.1:$nord", token_file: secrets/broker-at-nord}
  mitte: {url: "http://127.0.0.1:$mitte", token_file: secrets/broker-at-mitte}
  sued: {url: "http://127.0.0.1:$sued", token_file: secrets/broker-at-sued}
