"""What services are placed on: the network as arrays, its distances, and the room that is free."""
