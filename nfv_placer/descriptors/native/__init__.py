"""Reads the native (`nfv_placer.*`) TOSCA types in descriptors, vendors' files and overlays."""
