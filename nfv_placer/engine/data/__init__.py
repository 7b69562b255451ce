"""The problem as arrays: the network, its distances, its free capacity and a service's demands."""
